"""The checked options of a cohort analysis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._assessment.data import CatchData, first_cell
from jaxfish._assessment.indices import ESTIMATED, IndexSetting, checked_indices
from jaxfish._base import checks, years
from jaxfish._base.errors import InputError, warn, within
from jaxfish._stock.mortality import CATCH_EQUATIONS

UNTUNED = "recent_mean"
TERMINALS = (UNTUNED, "all_ages", "fixed_selectivity", "updated_selectivity")
RHO_QUANTITIES = ("ssb", "recruits", "biomass", "f")
SEARCH = "search"
_RIDGE_KEYS = ("weight", "power", "recruit_share", "toward", "target")
_USUAL_TERMINAL_YEARS = 3


@dataclass(frozen=True)
class Ridge:
    """The penalty on the last year's F.

    Attributes:
        weight: Its share of the objective. It is 0 until any search has found it.
        target: The quantity whose Mohn's rho the search minimises. Without a search, it is None.
    """

    weight: float = 0.0
    power: float = 2.0
    recruit_share: float | None = None
    is_toward_mean: bool = False
    target: str | None = None

    @classmethod
    def of(cls, table: object, terminal: str) -> "Ridge":
        given = checks.table(table, _RIDGE_KEYS, "{ weight = 0.5 }")
        if given and terminal == UNTUNED:
            raise InputError(f"needs indices to fit, and terminal = '{UNTUNED}' has none")
        weight, target = given.get("weight", 0), None
        if isinstance(weight, str):
            checks.choice(weight, "weight", [SEARCH])
            weight, target = 0, checks.choice(given.get("target", "ssb"), "target", RHO_QUANTITIES)
        elif "target" in given:
            warn(f"ridge.target has no effect, since ridge.weight is not '{SEARCH}'.")
        share = given.get("recruit_share")
        if share is not None:
            share = checks.number(share, "recruit_share", at_least=0, at_most=1)
            if terminal != "all_ages":
                raise InputError("applies only with terminal = 'all_ages'", "recruit_share")
        if "toward" in given:
            checks.choice(given["toward"], "toward", [UNTUNED])
        return cls(
            weight=checks.number(weight, "weight", at_least=0, below=1),
            power=checks.number(given.get("power", cls.power), "power", above=0),
            recruit_share=share,
            is_toward_mean="toward" in given,
            target=target,
        )


@dataclass(frozen=True, eq=False)
class CohortMethod:
    """How the analysis is made. The fields are the arguments of `assess`, but for these.

    Years are counted back from the last with a catch, so that they move back with each peel.

    Attributes:
        terminal_lags: The `terminal_years`. There are none if nothing reads them.
        recruit_lags: The `recruit_f_years`.
        selectivity: At each age of the last year. It is None if it is unused, or yet to be found.
    """

    catch_equation: str
    plus_group: bool
    oldest_age_ratio: float
    terminal: str
    terminal_lags: tuple[int, ...]
    selectivity: np.ndarray | None
    selectivity_scale: str
    recruit_lags: tuple[int, ...]
    recruits: Mapping[int, float]
    indices: tuple[IndexSetting, ...]
    weighting: str
    ridge: Ridge

    @classmethod
    def of(cls, data: CatchData, given: Mapping[str, Any]) -> "CohortMethod":
        """Check the arguments of `assess` against each other and against the data."""
        usual: dict[str, Any] = {"catch_equation": "pope", "plus_group": True, **data.stated}
        chosen = usual | {key: given[key] for key in usual if given[key] is not None}
        indices = checked_indices(given["index"], data)
        terminal = _terminal(given["terminal"], has_indices=bool(indices))
        if given["terminal"] is None and not indices and not data.indices.empty:
            warn(
                "The data have indices, but no `index` names one, so the analysis is untuned. "
                f"terminal = '{UNTUNED}' confirms that."
            )
        selectivity = _selectivity(given["selectivity"], terminal, data)
        with within("ridge"):
            ridge = Ridge.of(given["ridge"], terminal)
        finds_selectivity = terminal == "fixed_selectivity" and selectivity is None
        takes_means = terminal in (UNTUNED, "updated_selectivity")
        takes_means |= finds_selectivity or ridge.is_toward_mean
        method = cls(
            catch_equation=checks.choice(
                chosen["catch_equation"], "catch_equation", CATCH_EQUATIONS
            ),
            plus_group=checks.switch(chosen["plus_group"], "plus_group"),
            oldest_age_ratio=checks.number(given["oldest_age_ratio"], "oldest_age_ratio", above=0),
            terminal=terminal,
            terminal_lags=_terminal_lags(given["terminal_years"], takes_means, data),
            selectivity=selectivity,
            selectivity_scale=checks.choice(
                given["selectivity_scale"], "selectivity_scale", ("max", "oldest")
            ),
            recruit_lags=_lags(given["recruit_f_years"], "recruit_f_years", data),
            recruits=_recruits(given["recruits"], data),
            indices=indices,
            weighting=checks.choice(given["weighting"], "weighting", ("equal", ESTIMATED)),
            ridge=ridge,
        )
        if method.weighting != ESTIMATED and any(index.group for index in indices):
            warn(f"index.group has no effect, since the weighting is not '{ESTIMATED}'.")
        method.check(data)
        return method

    @property
    def finds_selectivity(self) -> bool:
        """Whether its selectivity is yet to be taken from an untuned analysis."""
        return self.terminal == "fixed_selectivity" and self.selectivity is None

    def check(self, data: CatchData) -> None:
        """Refuse data that this method cannot take. A peel may fail where the whole does not."""
        if data.oldest_age.nunique() > 1 and (self.catch_equation != "pope" or not self.plus_group):
            blank = first_cell(~data.has_age)
            needed = "an oldest age that changes needs Pope's equation and a plus group"
            raise data.error(f"{blank}: found no value; {needed}", "catch")
        self._check_zeros(data)
        if max((*self.terminal_lags, *self.recruit_lags, 0)) >= len(data.years):
            raise InputError(f"the years to average would begin before {data.years[0]}")
        if self.selectivity is not None and len(self.selectivity) != len(data.last_ages):
            raise InputError(f"is for other ages than those of {data.last_year}", "selectivity")

    def _check_zeros(self, data: CatchData) -> None:
        is_zero = (data.matrices["catch"].eq(0) & data.has_age).loc[:, : data.last_year]
        reasons = {"in the last year it would erase the cohort": is_zero.iloc[:, -1:]}
        if self.catch_equation == "baranov":
            reasons["Baranov's equation cannot take one, but Pope's can"] = is_zero
        if not self.plus_group:
            reasons["without a plus group, the two oldest ages need a catch"] = is_zero.iloc[-2:]
        for reason, cells in reasons.items():
            if cells.any(axis=None):
                raise data.error(f"{first_cell(cells)}: found a catch of 0; {reason}", "catch")

    def describe(self) -> str:
        kind = "Untuned" if self.terminal == UNTUNED else "Ridge" if self.ridge.weight else "Tuned"
        plus_group = "a plus group" if self.plus_group else "no plus group"
        equation = f"{self.catch_equation.title()}'s equation"
        return f"{kind} cohort analysis ({self.terminal}), with {equation} and {plus_group}"


def _terminal(given: object, *, has_indices: bool) -> str:
    if given is None:
        return "all_ages" if has_indices else UNTUNED
    terminal = checks.choice(given, "terminal", TERMINALS)
    if terminal == UNTUNED and has_indices:
        problem = f"found '{UNTUNED}', which fits no index; choose another, or remove the indices"
        raise InputError(problem, "terminal")
    if terminal != UNTUNED and not has_indices:
        raise InputError(f"found '{terminal}', which needs at least one `index`", "terminal")
    return terminal


def _selectivity(given: object, terminal: str, data: CatchData) -> np.ndarray | None:
    key = "selectivity"
    if terminal != "fixed_selectivity":
        if given is not None:
            raise InputError("applies only with terminal = 'fixed_selectivity'", key)
        return None
    if given is None:
        raise InputError("is missing, expected a value for each age, or 'untuned'", key)
    if isinstance(given, str):
        checks.choice(given, key, ["untuned"])
        return None
    values = checks.at_age(given, key, data.last_ages)
    if not values.all():
        age = data.last_ages[values.argmin()]
        raise InputError(f"at age {age}, found 0, which no numbers would give a catch at", key)
    return values


def _terminal_lags(given: object, is_read: bool, data: CatchData) -> tuple[int, ...]:
    lags = _lags(given, "terminal_years", data)
    if is_read:
        return lags or tuple(range(1, min(_USUAL_TERMINAL_YEARS + 1, len(data.years))))
    if lags:
        warn("terminal_years has no effect, since these options take no mean of F.")
    return ()


def _lags(given: object, key: str, data: CatchData) -> tuple[int, ...]:
    if given is None:
        return ()
    chosen = years.select(given, key, data.years[0], data.last_year - 1)
    return tuple(data.last_year - year for year in reversed(chosen))


def _recruits(given: Any, data: CatchData) -> dict[int, float]:
    """The given recruits by year. Their cohorts must not have reached the two oldest ages."""
    if given is None:
        return {}
    if isinstance(given, pd.Series):
        given = given.to_dict()
    example = f"a table such as {{ {data.last_year} = 47000 }}"
    checks.instance(given, "recruits", Mapping, example)
    first = max(data.last_year - len(data.last_ages) + 3, data.years[0])
    recruits = {}
    for item, value in given.items():
        for year in years.select(item, "recruits", first, data.last_year):
            if year in recruits:
                raise InputError(f"found {year} twice, expected it once", "recruits")
            recruits[year] = checks.number(value, f"recruits.{item}", above=0)
    return recruits
