"""A stock assessment: numbers, mortality, weight and maturity, by age and year."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._stock import detection, placeholders
from jaxfish._stock import plus_group as old_ages
from jaxfish._stock.last_year import find_last_year
from jaxfish._stock.mortality import (
    BEFORE_SPAWNING,
    CATCH_EQUATIONS,
    CatchEquation,
    Equation,
    Mortality,
    TimedPope,
    spawning_weight,
)
from jaxfish._stock.units import Units
from jaxfish._stock.validation import aligned, check_cells

Trait: TypeAlias = pd.DataFrame | float | Iterable[float]

_DISAGREEMENT = (
    0.05  # the median misfit beyond which the matrices are unlikely to be of one assessment
)
_NOTABLE = 1e-3  # a share of the SSB


class AssessedStock:
    """The validated matrices of a `Stock`, and what is worked out from them."""

    def __init__(
        self,
        *,
        numbers: pd.DataFrame,
        fishing_mortality: pd.DataFrame,
        weight: Trait,
        maturity: Trait,
        natural_mortality: Trait,
        catch: pd.DataFrame | None = None,
        catch_weight: Trait | None = None,
        m_before_spawning: Trait | None = None,
        f_before_spawning: Trait | None = None,
        catch_equation: CatchEquation | None = None,
        plus_group: bool | None = None,
        last_year: int | None = None,
        units: Mapping[str, Any] | None = None,
    ) -> None:
        given: dict[str, Any] = {
            "numbers": numbers,
            "fishing_mortality": fishing_mortality,
            "weight": weight,
            "maturity": maturity,
            "natural_mortality": natural_mortality,
        }
        optional = {
            "catch": catch,
            "catch_weight": catch_weight,
            "m_before_spawning": m_before_spawning,
            "f_before_spawning": f_before_spawning,
        }
        matrices = aligned(
            given | {name: value for name, value in optional.items() if value is not None}
        )
        self.oldest = old_ages.oldest_ages(matrices)
        self.whole = placeholders.with_unfished_cells(
            old_ages.filled(matrices, self.oldest)
        )  # with every age
        self.years = range(self.oldest.index[0], self.oldest.index[-1] + 1)
        self.last_year = self._find_last_year(last_year)
        for name, matrix in self.whole.items():
            check_cells(matrix, name, self.last_year)
        self.whole["catch_weight"] = placeholders.catch_weight_of(self.whole)
        for name in BEFORE_SPAWNING:
            self.whole.setdefault(
                name, pd.DataFrame(0.0, matrices["numbers"].index, self.oldest.index)
            )
        self.unknown = placeholders.find_unknown(self.whole)
        own_catch_weights = catch_weight is not None
        placeholders.warn_of_unknown(
            self.whole, self.unknown, self.last_year, own_catch_weights=own_catch_weights
        )
        placeholders.warn_of_contradicted(self.whole, self.oldest.loc[: self.last_year])
        self.whole = placeholders.interpolated(self.whole, self.unknown)
        self.ssb = self.ssb_with(
            [self.whole[name] for name in BEFORE_SPAWNING]
        )  # or the file's own: see `adopt`
        self.released = pd.Series(0.0, self.oldest.index)  # hatchery fish among the recruits

        settings = {
            "catch_equation": catch_equation,
            "plus_group": plus_group,
            "last_year": last_year,
        }
        self._detected = [name for name, value in settings.items() if value is None]
        self.units = Units.of(units)
        self.equation = self._find_equation(catch_equation)
        self.catch_equation: CatchEquation = (
            "pope" if isinstance(self.equation, TimedPope) else self.equation
        )
        self.plus_group = self._find_plus_group(plus_group)

        matrices = old_ages.folded(self.whole, self.oldest[self.last_year], self.plus_group)
        self.numbers = matrices["numbers"]
        self.fishing_mortality = matrices["fishing_mortality"]
        self.weight = matrices["weight"]
        self.maturity = matrices["maturity"]
        self.natural_mortality = matrices["natural_mortality"]
        self.catch = matrices.get("catch")
        self.catch_weight = matrices["catch_weight"]
        self.m_before_spawning = matrices["m_before_spawning"]
        self.f_before_spawning = matrices["f_before_spawning"]
        self.ages = range(self.numbers.index[0], self.numbers.index[-1] + 1)
        self._as_built = {
            name: matrix.copy() for name, matrix in matrices.items() if name not in BEFORE_SPAWNING
        }
        self._warn_of_mature_recruits()

    @property
    def recruit_age(self) -> int:
        return self.ages[0]

    @property
    def history(self) -> pd.DataFrame:
        """Recruits, SSB, biomass, catch in weight and exploitation rate, for each year up to `last_year`."""
        self._warn_if_edited()
        numbers, weight, catch_weight = map(self._assessed, ("numbers", "weight", "catch_weight"))
        catch = self._mortality.catch(numbers.to_numpy(), catch_weight.to_numpy(), self.equation)
        columns = {
            "recruits": numbers.iloc[0],
            "ssb": self.ssb.loc[: self.last_year],
            "biomass": (numbers * weight).sum(),
            "catch": catch,
            "exploitation_rate": catch / (numbers * catch_weight).sum(),
        }
        return pd.DataFrame(columns)

    @property
    def before_spawning(self) -> list[str]:
        """Those of the two shares that are not always 0."""
        return [name for name in BEFORE_SPAWNING if getattr(self, name).gt(0).any(axis=None)]

    def ssb_with(self, shares: Sequence[pd.DataFrame | float]) -> pd.Series:
        """From the matrices, with these shares of M and F before spawning."""
        of = self.whole
        rates = [of[name].fillna(0) for name in ("natural_mortality", "fishing_mortality")]
        spawners = of["numbers"] * spawning_weight(of["weight"], of["maturity"], rates, shares)
        return spawners.loc[1:].sum(
            skipna=False
        )  # fish of age 0 are the offspring of this SSB, not part of it

    @property
    def wild_recruits(self) -> pd.Series:
        return self.whole["numbers"].iloc[0] - self.released

    @property
    def pairs(self) -> pd.DataFrame:
        """The wild recruits and their parents' SSB, by the year in which they recruit."""
        self._warn_if_edited()
        pairs = pd.DataFrame(
            {"ssb": self.ssb.shift(self.recruit_age), "recruits": self.wild_recruits}
        )
        return pairs.iloc[self.recruit_age :]

    @property
    def recruits_per_ssb(self) -> pd.Series:
        pairs = self.pairs.loc[: self.last_year].query("ssb > 0 and recruits >= 0")
        return pairs["recruits"] / pairs["ssb"]

    def _assessed(self, name: str) -> pd.DataFrame:
        return self.whole[name].loc[:, : self.last_year]

    @property
    def _mortality(self) -> Mortality:
        return Mortality.of(
            *(
                self._assessed(name).to_numpy()
                for name in ("fishing_mortality", "natural_mortality")
            )
        )

    def _find_last_year(self, given: int | None) -> int:
        if given is not None:
            return checks.integer(
                given, "last_year", at_least=self.years[1], at_most=self.years[-1]
            )
        return find_last_year(self.whole)

    def _find_equation(self, given: CatchEquation | None) -> Equation:
        if given is not None:
            checks.choice(given, "catch_equation", CATCH_EQUATIONS)
        if "catch" not in self.whole:
            if given is None:
                raise InputError(
                    "is missing, and is needed to detect the catch equation; or set catch_equation",
                    "catch",
                )
            return given
        numbers, catch = self._assessed("numbers").to_numpy(), self._assessed("catch").to_numpy()
        misfit = {
            name: detection.catch_misfit(numbers, self._mortality, catch, name)
            for name in CATCH_EQUATIONS
        }
        equation = given or min(misfit, key=misfit.__getitem__)
        timed = (
            None
            if given == "baranov"
            else detection.timed_pope(numbers, self._mortality, catch, min(misfit.values()))
        )
        if timed is not None:
            warn(
                f"The catch at age fits Pope's equation with the catch taken at {timed.share:g} of the year, and "
                f"misses the usual one by {100 * misfit['pope']:.2g} %. Projections use that timing too."
            )
            return timed
        if misfit[equation] > _DISAGREEMENT:
            warn(
                f"The catch at age differs from what the numbers, F and M give by {equation.title()}'s equation, "
                f"typically by {misfit[equation]:.0%}. Check their units and catch_equation; N and F are used."
            )
        return equation

    def _find_plus_group(self, given: bool | None) -> bool:
        if given not in (None, True, False):
            raise InputError(f"found {given!r}, expected true or false", "plus_group")
        numbers = self._assessed("numbers")
        cohorts = (
            numbers.to_numpy(),
            self._mortality,
            self.oldest[numbers.columns].to_numpy() - numbers.index[0],
        )
        with_it, without = (detection.oldest_age_misfit(*cohorts, plus) for plus in (True, False))
        plus_group = with_it <= without if given is None else bool(given)
        if (misfit := detection.cohort_misfit(*cohorts, plus_group)) > _DISAGREEMENT:
            warn(
                f"The numbers at age differ from the survivors that F and M leave of the year before, typically by "
                f"{misfit:.0%}. Check that the matrices come from one assessment."
            )
        return plus_group

    def adopt(
        self,
        *,
        shares: Sequence[float] | None = None,
        ssb: pd.Series | None = None,
        released: pd.Series | None = None,
    ) -> None:
        """For a reader: what the file's own totals show. `shares` are those of M and F before spawning."""
        if shares is not None:
            for name, share in zip(BEFORE_SPAWNING, shares, strict=True):
                self.whole[name] = self.whole[name].fillna(0) * 0 + share
                setattr(self, name, self.whole[name].loc[: self.ages[-1]].copy())
            self.ssb = self.ssb_with(shares)
        if ssb is not None:
            self.ssb = ssb
        if released is not None:
            self.released = released.reindex(self.released.index).fillna(0)

    def _warn_if_edited(self) -> None:
        for name, matrix in self._as_built.items():
            if not matrix.equals(getattr(self, name)):
                warn(
                    f"stock.{name} has been changed in place. A new Model sees that, but the history and the fits do "
                    "not. Build a new Stock from the changed matrices."
                )

    def _warn_of_mature_recruits(self) -> None:
        if self.recruit_age > 0:
            return
        ignored = (self.numbers * self.weight * self.maturity).loc[0, : self.last_year]
        ssb = self.ssb.loc[: self.last_year]
        if (ignored > _NOTABLE * ssb).any():
            warn(
                f"The maturity of age 0, up to {self.maturity.loc[0].max():.3g}, is ignored: those fish are the "
                f"offspring of the year's SSB. They would add {100 * ignored.sum() / max(ssb.sum(), 1e-300):.2g} % to "
                "it. Set their maturity to 0; or, if they come from the SSB of the year before, number the ages from 1."
            )

    def describe(self) -> str:
        words = {
            "last_year": f"assessed {self.years[0]}-{self.last_year}",
            "catch_equation": f"{self.catch_equation.title()}'s catch equation",
            "plus_group": "a plus group" if self.plus_group else "no plus group",
        }
        facts = [text + " (detected)" * (name in self._detected) for name, text in words.items()]
        if isinstance(self.equation, TimedPope):
            facts.insert(2, f"the catch taken at {self.equation.share:g} of the year (detected)")
        oldest = self.oldest.loc[: self.last_year]
        facts += [f"an oldest age that varies from {oldest.min()} to {oldest.max()}"] * (
            oldest.nunique() > 1
        )
        facts += ["spawning within the year"] * bool(self.before_spawning)
        return f"Stock of ages {self.ages[0]}-{self.ages[-1]}, {', '.join(facts)}"
