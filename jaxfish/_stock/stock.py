"""A stock assessment: numbers, mortality, weight and maturity, by age and year."""

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError, warn
from jaxfish._stock import detection
from jaxfish._stock.mortality import CATCH_EQUATIONS, CatchEquation, Mortality
from jaxfish._stock.validation import as_matrix, check_cells, check_same_axes

_DISAGREEMENT = 0.05  # the median misfit beyond which the matrices are unlikely to be of one assessment


class Stock(Displayed):
    """A validated assessment. Each matrix is a DataFrame with ages in its rows and years in its columns.

    The youngest age is the age of recruitment. Biomass and catch come out in the unit of numbers x weight.

    Args:
        numbers: At the start of the year.
        fishing_mortality: F, per year.
        weight: Of one fish in the stock.
        maturity: The share that spawns.
        natural_mortality: M, per year.
        catch: In numbers. It serves to detect the catch equation, and may be left out if that is given.
        catch_weight: Of one fish in the catch. Default: `weight`.
        catch_equation: "pope" or "baranov". Default: whichever reproduces `catch` better.
        plus_group: Whether the oldest age keeps its survivors. Default: whichever reproduces `numbers` better.
        last_year: The year that projections start from. Default: the last year with fishing.
    """

    def __init__(
        self,
        *,
        numbers: pd.DataFrame,
        fishing_mortality: pd.DataFrame,
        weight: pd.DataFrame,
        maturity: pd.DataFrame,
        natural_mortality: pd.DataFrame,
        catch: pd.DataFrame | None = None,
        catch_weight: pd.DataFrame | None = None,
        catch_equation: CatchEquation | None = None,
        plus_group: bool | None = None,
        last_year: int | None = None,
    ) -> None:
        given = {
            "numbers": numbers,
            "fishing_mortality": fishing_mortality,
            "weight": weight,
            "maturity": maturity,
            "natural_mortality": natural_mortality,
        }
        given |= {
            name: frame for name, frame in (("catch", catch), ("catch_weight", catch_weight)) if frame is not None
        }
        matrices = {name: as_matrix(frame, name) for name, frame in given.items()}
        check_same_axes(matrices)
        self.numbers = matrices["numbers"]
        self.fishing_mortality = matrices["fishing_mortality"]
        self.weight = matrices["weight"]
        self.maturity = matrices["maturity"]
        self.natural_mortality = matrices["natural_mortality"]
        self.catch = matrices.get("catch")
        self.catch_weight = matrices.get("catch_weight", self.weight)
        self.ages, self.years = (range(axis[0], axis[-1] + 1) for axis in self.numbers.axes)
        self.last_year = self._find_last_year(last_year)
        for name, matrix in matrices.items():
            check_cells(matrix, name, self.last_year)

        settings = {"catch_equation": catch_equation, "plus_group": plus_group, "last_year": last_year}
        self._detected = [name for name, value in settings.items() if value is None]
        self.catch_equation = self._find_catch_equation(catch_equation)
        self.plus_group = self._find_plus_group(plus_group)

    @property
    def recruit_age(self) -> int:
        return self.ages[0]

    @property
    def history(self) -> pd.DataFrame:
        """Recruits, SSB, biomass, catch in weight and exploitation rate, for each year up to `last_year`."""
        numbers, weight, catch_weight = map(self._assessed, (self.numbers, self.weight, self.catch_weight))
        catch = self._mortality.catch(numbers.to_numpy(), catch_weight.to_numpy(), self.catch_equation)
        columns = {
            "recruits": numbers.iloc[0],
            "ssb": self._ssb.loc[: self.last_year],
            "biomass": (numbers * weight).sum(),
            "catch": catch,
            "exploitation_rate": catch / (numbers * catch_weight).sum(),
        }
        return pd.DataFrame(columns)

    @property
    def _ssb(self) -> pd.Series:
        spawners = self.numbers * self.weight * self.maturity
        return spawners.loc[1:].sum(skipna=False)  # fish of age 0 are the offspring of this SSB, not part of it

    @property
    def _pairs(self) -> pd.DataFrame:
        """The recruits and their parents' SSB, by the year in which they recruit."""
        pairs = pd.DataFrame({"ssb": self._ssb.shift(self.recruit_age), "recruits": self.numbers.iloc[0]})
        return pairs.iloc[self.recruit_age :]

    @property
    def _recruits_per_ssb(self) -> pd.Series:
        pairs = self._pairs.loc[: self.last_year].query("ssb > 0")
        return pairs["recruits"] / pairs["ssb"]

    def _assessed(self, matrix: pd.DataFrame) -> pd.DataFrame:
        return matrix.loc[:, : self.last_year]

    @property
    def _mortality(self) -> Mortality:
        return Mortality.of(*(self._assessed(m).to_numpy() for m in (self.fishing_mortality, self.natural_mortality)))

    def _find_last_year(self, given: int | None) -> int:
        if given is not None:
            return checks.integer(given, "last_year", at_least=self.years[1], at_most=self.years[-1])
        fished = self.fishing_mortality.fillna(0).ne(0).any()
        if self.catch is not None:
            fished |= self.catch.gt(0).any() & self.fishing_mortality.isna().all()  # F is missing there, not nil
        if not fished.iloc[1:].any():
            raise InputError("found no fishing after the first year; set last_year if so", "fishing_mortality")
        return int(fished[fished].index[-1])

    def _find_catch_equation(self, given: CatchEquation | None) -> CatchEquation:
        if given is not None:
            checks.choice(given, "catch_equation", CATCH_EQUATIONS)
        if self.catch is None:
            if given is None:
                raise InputError(
                    "is missing, and is needed to detect the catch equation; or set catch_equation", "catch"
                )
            return given
        numbers, catch = self._assessed(self.numbers).to_numpy(), self._assessed(self.catch).to_numpy()
        misfit = {name: detection.catch_misfit(numbers, self._mortality, catch, name) for name in CATCH_EQUATIONS}
        equation = given or min(misfit, key=misfit.__getitem__)
        if misfit[equation] > _DISAGREEMENT:
            warn(
                f"The catch at age differs from what the numbers, F and M give by {equation.title()}'s equation, "
                f"typically by {misfit[equation]:.0%}. Check their units and catch_equation; N and F are used."
            )
        return equation

    def _find_plus_group(self, given: bool | None) -> bool:
        if given not in (None, True, False):
            raise InputError(f"found {given!r}, expected true or false", "plus_group")
        numbers = self._assessed(self.numbers).to_numpy()
        with_it, without = (detection.oldest_age_misfit(numbers, self._mortality, plus) for plus in (True, False))
        plus_group = with_it <= without if given is None else bool(given)
        if (misfit := detection.cohort_misfit(numbers, self._mortality, plus_group)) > _DISAGREEMENT:
            warn(
                f"The numbers at age differ from the survivors that F and M leave of the year before, typically by "
                f"{misfit:.0%}. Check that the matrices come from one assessment."
            )
        return plus_group

    def _describe(self) -> str:
        words = {
            "last_year": f"assessed {self.years[0]}-{self.last_year}",
            "catch_equation": f"{self.catch_equation.title()}'s catch equation",
            "plus_group": "a plus group" if self.plus_group else "no plus group",
        }
        facts = (text + " (detected)" * (name in self._detected) for name, text in words.items())
        return f"Stock of ages {self.ages[0]}-{self.ages[-1]}, {', '.join(facts)}"

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self._describe(), self.history.tail().reset_index()
