"""The public function of the cohort analysis."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from jaxfish._assessment.analysis import AnalysisPlan
from jaxfish._assessment.catches import Catches, data_of
from jaxfish._assessment.result import Assessment
from jaxfish._base.years import Years
from jaxfish._stock.mortality import CatchEquation


def assess(
    catches: Catches,
    *,
    catch_equation: CatchEquation | None = None,
    plus_group: bool | None = None,
    oldest_age_ratio: float = 1.0,
    terminal: str | None = None,
    terminal_years: Years | None = None,
    selectivity: Iterable[float] | Literal["untuned"] | None = None,
    selectivity_scale: Literal["max", "oldest"] = "max",
    recruit_f_years: Years | None = None,
    recruits: Mapping[Any, float] | None = None,
    index: Sequence[Mapping[str, object]] | None = None,
    weighting: Literal["equal", "estimated"] = "equal",
    ridge: Mapping[str, object] | None = None,
    retrospective: int = 0,
    bootstrap: int = 0,
    bootstrap_method: Literal["normal", "resample", "smoothed"] = "normal",
    centre_replicates: bool = True,
    seed: int = 1,
) -> Assessment:
    """Estimate the numbers and F at age by cohort analysis (VPA): untuned, tuned or with a ridge.

    Args:
        catches: The catch at age, the traits and any indices.
        catch_equation: "pope" or "baranov". Default: what their file states, or else "pope".
        plus_group: Whether the oldest age keeps its survivors. Default: what their file states, or
            else True.
        oldest_age_ratio: The oldest age's F over the F of the age below it.
        terminal: How the last year's F is found. "recent_mean" takes each age's mean F of the
            `terminal_years`, and fits no index. "all_ages" fits the F of each age below the oldest.
            "fixed_selectivity" fits a multiple of `selectivity`, and "updated_selectivity" a
            multiple of the mean selectivity of the `terminal_years`. Default: "all_ages" if there
            is an `index`, and else "recent_mean".
        terminal_years: The years of those means, all before the last. Default: the three before it.
        selectivity: A value for each age, or "untuned" for the shape that "recent_mean" gives.
        selectivity_scale: A year's selectivity is its F over its "max" or its "oldest" F.
        recruit_f_years: The years whose mean F at the youngest age replaces that of the last year.
        recruits: Known numbers at the youngest age in some of the last years: `{2011: 47_000}`.
        index: A dictionary for each index to fit. "name" is its column, and "measures" is
            "numbers", "biomass", "ssb" or "selected_biomass". It may also have "ages" (default:
            all), the shares "m_before" and "f_before" of the year's mortality (0), a "power" (1) or
            "estimated", a "weight" (1), and the "group" that it shares an estimated sigma with.
        weighting: "equal" minimises the sum of squared log residuals. "estimated" maximises their
            likelihood, with a sigma for each index or group.
        ridge: A penalty on the last year's F. Its "weight" is from 0 to below 1, or is "search" for
            the one with the least Mohn's rho of "target" ("ssb", "f", "recruits" or "biomass"). It
            may also have a "power" (2), the "recruit_share" of the youngest age, and "toward":
            "recent_mean" to penalise the distance from the mean F instead.
        retrospective: The number of peels. The search for a ridge weight takes 5 if this is 0.
        bootstrap: The number of refits to indices that are drawn anew. They become the stock's
            replicates, which carry the uncertainty into the advice.
        bootstrap_method: How the residuals are drawn: "normal", "resample" or "smoothed".
        centre_replicates: Whether each N and F of the replicates is scaled so that its median is
            the estimate.
        seed: Of the bootstrap's random numbers.

    Returns:
        The assessment, with its tables and its `stock`.

    Raises:
        InputError: If an option does not suit the data, or if the analysis has no solution.

    Example:
        >>> catches = jf.read_catches("data")
        >>> survey = {"name": "survey", "measures": "ssb"}
        >>> assessment = jf.assess(catches, index=[survey], ridge={"weight": 0.1}, bootstrap=1000)
        >>> fit = jf.fit_recruitment(assessment.stock)
    """
    options = {
        "catch_equation": catch_equation,
        "plus_group": plus_group,
        "oldest_age_ratio": oldest_age_ratio,
        "terminal": terminal,
        "terminal_years": terminal_years,
        "selectivity": selectivity,
        "selectivity_scale": selectivity_scale,
        "recruit_f_years": recruit_f_years,
        "recruits": recruits,
        "index": index,
        "weighting": weighting,
        "ridge": ridge,
        "retrospective": retrospective,
        "bootstrap": bootstrap,
        "bootstrap_method": bootstrap_method,
        "centre_replicates": centre_replicates,
        "seed": seed,
    }
    return Assessment(AnalysisPlan.of(data_of(catches), options).run())
