"""A checked assessment: numbers, mortality, weight and maturity, by age and year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._stock.mortality import (
    BEFORE_SPAWNING,
    CatchEquation,
    Equation,
    Mortality,
    TimedPope,
    spawning_weight,
)
from jaxfish._stock.replicates import Replicates
from jaxfish._stock.units import Units
from jaxfish._stock.validation import Matrices


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AssessedStock:
    """What a `Stock` holds. `build_stock` makes one, and after that it is only read.

    The matrices are those that `Stock` describes. They have the ages of `last_year`, which
    projections go on with. The history is computed from `all_ages` instead, because earlier years
    may have had more ages.

    Attributes:
        equation: The catch equation to compute with. Unlike `catch_equation`, it knows the timing
            of a Pope's catch.
        detected: Those of "catch_equation", "plus_group" and "last_year" that were not given.
        assumed: Those of them that the data could not tell either.
        all_ages: The matrices by name, with every age that any year has.
        oldest_age: Of each year.
        unknown: For each trait, the cells whose 0 stood for no value.
        ssb: Of each year. It comes from the matrices, unless the file's own SSB has replaced it.
        released: The hatchery fish among each year's recruits.
        as_built: Copies of the matrices, by which a user's later change to them is noticed.
        replicates: Those that carry the assessment's uncertainty into a projection, if any do.
    """

    numbers: pd.DataFrame
    fishing_mortality: pd.DataFrame
    weight: pd.DataFrame
    maturity: pd.DataFrame
    natural_mortality: pd.DataFrame
    catch: pd.DataFrame | None = None
    catch_weight: pd.DataFrame
    m_before_spawning: pd.DataFrame
    f_before_spawning: pd.DataFrame

    ages: range
    years: range
    last_year: int
    catch_equation: CatchEquation
    equation: Equation
    plus_group: bool
    detected: frozenset[str]
    assumed: frozenset[str]
    units: Units

    all_ages: Matrices
    oldest_age: pd.Series
    unknown: Matrices
    ssb: pd.Series
    released: pd.Series
    as_built: Matrices
    replicates: Replicates | None

    @property
    def recruit_age(self) -> int:
        return self.ages[0]

    @property
    def shares_in_use(self) -> list[str]:
        """The names of those shares of mortality before spawning that are not always 0."""
        return [name for name in BEFORE_SPAWNING if getattr(self, name).gt(0).any(axis=None)]

    @property
    def has_own_catch_weights(self) -> bool:
        return not self.catch_weight.equals(self.weight)

    @property
    def history(self) -> pd.DataFrame:
        """The table that `Stock.history` describes."""
        self._warn_if_edited()
        assessed = up_to(self.all_ages, self.last_year)
        numbers = assessed["numbers"]
        catch_weight = assessed["catch_weight"]
        mortality = mortality_of(assessed)
        catch = mortality.catch(numbers.to_numpy(), catch_weight.to_numpy(), self.equation)
        columns = {
            "recruits": numbers.iloc[0],
            "ssb": self.ssb.loc[: self.last_year],
            "biomass": (numbers * assessed["weight"]).sum(),
            "catch": catch,
            "exploitation_rate": catch / (numbers * catch_weight).sum(),
        }
        return pd.DataFrame(columns)

    @property
    def wild_recruits(self) -> pd.Series:
        """Each year's recruits, without the hatchery fish."""
        return self.all_ages["numbers"].iloc[0] - self.released

    @property
    def pairs(self) -> pd.DataFrame:
        """The parents' `ssb` and the wild `recruits`, by the year in which those recruit."""
        self._warn_if_edited()
        parents = self.ssb.shift(self.recruit_age)
        pairs = pd.DataFrame({"ssb": parents, "recruits": self.wild_recruits})
        return pairs.iloc[self.recruit_age :]

    @property
    def assessed_pairs(self) -> pd.DataFrame:
        """Those of `pairs` up to `last_year` that have a number of recruits per SSB."""
        return self.pairs.loc[: self.last_year].query("ssb > 0 and recruits >= 0")

    def with_shares(self, shares: Sequence[float]) -> "AssessedStock":
        """The stock with these shares of M and of F before spawning, at every age and year."""
        all_ages = dict(self.all_ages)
        for name, share in zip(BEFORE_SPAWNING, shares, strict=True):
            all_ages[name] = pd.DataFrame(share, all_ages[name].index, all_ages[name].columns)
        m_share, f_share = (all_ages[name].loc[: self.ages[-1]].copy() for name in BEFORE_SPAWNING)
        return replace(
            self,
            m_before_spawning=m_share,
            f_before_spawning=f_share,
            all_ages=all_ages,
            ssb=spawning_biomass(all_ages, *shares),
        )

    def describe(self) -> str:
        """One line that says what kind of stock this is, and what was detected in it."""

        def marked(fact: str, setting: str) -> str:
            if setting in self.assumed:
                return f"{fact} (assumed)"
            return f"{fact} (detected)" if setting in self.detected else fact

        facts = [
            marked(f"assessed {self.years[0]}-{self.last_year}", "last_year"),
            marked(f"{self.catch_equation.title()}'s catch equation", "catch_equation"),
        ]
        if isinstance(self.equation, TimedPope):
            facts.append(f"the catch taken at {self.equation.share:g} of the year (detected)")
        facts.append(marked("a plus group" if self.plus_group else "no plus group", "plus_group"))
        oldest = self.oldest_age.loc[: self.last_year]
        if oldest.nunique() > 1:
            facts.append(f"an oldest age that varies from {oldest.min()} to {oldest.max()}")
        if self.shares_in_use:
            facts.append("spawning within the year")
        if self.replicates is not None:
            facts.append(f"{len(self.replicates):,} replicates from {self.replicates.origin}")
        return f"Stock of ages {self.ages[0]}-{self.ages[-1]}, {', '.join(facts)}"

    def _warn_if_edited(self) -> None:
        for name, matrix in self.as_built.items():
            if not matrix.equals(getattr(self, name)):
                warn(
                    f"stock.{name} has been changed in place. A new Model sees that, but the "
                    "history and the fits do not. Build a new Stock from the changed matrices."
                )


def up_to(matrices: Matrices, last_year: int) -> Matrices:
    """The matrices without the years after this one."""
    return {name: matrix.loc[:, :last_year] for name, matrix in matrices.items()}


def mortality_of(matrices: Matrices) -> Mortality:
    """The F and M of the matrices, as arrays of ages x years."""
    f = matrices["fishing_mortality"].to_numpy()
    m = matrices["natural_mortality"].to_numpy()
    return Mortality.of(f, m)


def spawning_biomass(
    matrices: Matrices, m_share: pd.DataFrame | float, f_share: pd.DataFrame | float
) -> pd.Series:
    """Each year's SSB, when these shares of M and of F come before spawning."""
    per_fish = spawning_weight(
        matrices["weight"],
        matrices["maturity"],
        m=matrices["natural_mortality"].fillna(0),
        f=matrices["fishing_mortality"].fillna(0),
        m_share=m_share,
        f_share=f_share,
    )
    at_age = matrices["numbers"] * per_fish
    # Fish of age 0 are the offspring of this SSB, and not part of it.
    return at_age.loc[1:].sum(skipna=False)
