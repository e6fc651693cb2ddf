"""The columns that one cell gives to `projection.csv` and `abc.csv`, from its summaries."""

from typing import TypeAlias

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._engine.summaries import Summaries, Summary
from jaxfish._population.model import PopulationModel
from jaxfish._projection.simulation import BIOMASS_EVENTS, MEANS
from jaxfish._stock.mortality import exploitation_rate

YearlyColumns: TypeAlias = dict[str, np.ndarray]  # by name, a value for each future year

PERCENTILES = (5, 10, 50, 90, 95)
WITH_PERCENTILES = ("ssb", "catch", "recruits")
_PROBABILITIES = ("p_above_target", "p_above_limit", "p_above_ban", "p_f_above_msy", "p_shortfall")
# The columns that every cell has, without the standard errors.
YEARLY_MEASURES = (
    *(f"{name}_mean" for name in MEANS),
    *(f"{name}_p{level}" for name in WITH_PERCENTILES for level in PERCENTILES),
    "exploitation_rate",
    *_PROBABILITIES,
)


def yearly_columns(summaries: Summaries) -> YearlyColumns:
    """A cell's columns of `projection.csv`, in their order."""
    _refuse_overflow(summaries)
    columns: YearlyColumns = {}
    for name in MEANS:
        columns |= _columns_of_mean(name, summaries[name])

    biomass_in_catch_weights = summaries.get("catch_biomass", summaries["biomass"]).mean
    columns["exploitation_rate"] = exploitation_rate(
        columns["catch_mean"], biomass_in_catch_weights
    )

    never = np.zeros_like(summaries["ssb"].mean)  # a shortfall, where no catch is set
    for name in _PROBABILITIES:
        columns[name] = summaries[name].mean if name in summaries else never
    for name, summary in summaries.items():
        if _refers_to_own_points(name):
            columns[name] = summary.mean
    return columns | {
        name: summaries[name].mean for name in BIOMASS_EVENTS.values() if name in summaries
    }


def stocking_columns(truth: PopulationModel, yearly: YearlyColumns) -> YearlyColumns:
    """The `released_share` of a cell on this model, if that has stocking."""
    if truth.process.stocking is None:
        return {}
    recruits = yearly["recruits_mean"]
    added = np.minimum(truth.process.stocking.mean_added[: len(recruits)], recruits)
    return {"released_share": np.divide(added, recruits, out=0 * added, where=recruits > 0)}


def abc_columns(summaries: Summaries, step: int) -> dict[str, float]:
    """A cell's figures in `abc.csv`. `step` is that of the rule's first year."""
    # Without any terms of a quota, the catch is the whole ABC.
    abc = summaries.get("abc", summaries["catch"])
    return {"abc": abc.mean[step], "abc_se": abc.se[step]}


def column_rank(name: str) -> int:
    """The yearly columns of all cells come first, and then those of a posterior or an average."""
    if name.endswith(("_assessment_share", "_recruitment_share")):
        return 3
    if name in (*BIOMASS_EVENTS.values(), "released_share"):
        return 2
    return int(_refers_to_own_points(name) or name.endswith("_parameter_share"))


def _refers_to_own_points(name: str) -> bool:
    return "_own_" in name


def _columns_of_mean(name: str, summary: Summary) -> YearlyColumns:
    columns = {f"{name}_mean": summary.mean, f"{name}_se": summary.se}
    if summary.quantiles is not None:
        for level, values in zip(PERCENTILES, summary.quantiles, strict=True):
            columns[f"{name}_p{level}"] = values
    return columns


def _refuse_overflow(summaries: Summaries) -> None:
    """Refuse results that are not finite, and name the likely cause."""
    is_finite = {name: np.isfinite(summaries[name].mean + summaries[name].se) for name in MEANS}
    # A bad F spoils the SSB only from the next year on, so the rule is at fault if F fails first.
    if is_finite["ssb"].sum() > is_finite["f_ratio"].sum():
        raise InputError("gave an F that is negative or not a finite number", "rule.function")
    for name in MEANS:
        if not is_finite[name].all():
            raise InputError(
                f"the projected {name} overflows; check the units of the curve's parameters, "
                "and that any function of biology.density gives only possible values"
            )
