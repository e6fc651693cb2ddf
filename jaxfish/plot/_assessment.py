"""The figures of a cohort analysis."""

from functools import partial
from typing import TYPE_CHECKING, Literal

from jaxfish._assessment.method import RHO_QUANTITIES
from jaxfish._assessment.result import Assessment, analysis_of
from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._report.figures import assessment as figures
from jaxfish._report.labels import Labels
from jaxfish.plot._shared import draw_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def assessment(
    assessment: Assessment,
    quantity: Literal["ssb", "recruits", "biomass", "f"] = "ssb",
    *,
    retrospective: bool = False,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw one total of a cohort analysis by year, within the 90 % interval of any bootstrap.

    Args:
        assessment: The result of `assess`.
        quantity: "ssb" (the default), "recruits", "biomass", or "f" for F summed over the ages.
        retrospective: Whether to draw the peels of the retrospective analysis instead.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    labels = _labels(assessment, language)
    checks.choice(quantity, "quantity", RHO_QUANTITIES)
    if not checks.switch(retrospective, "retrospective"):
        return draw_on(partial(figures.draw_past, assessment.history, quantity, labels), ax)
    if assessment.retrospective is None:
        raise InputError("needs peels; give `retrospective` to assess", "retrospective")
    return draw_on(
        partial(figures.draw_retrospective, assessment.retrospective, quantity, labels), ax
    )


def index_fit(
    assessment: Assessment,
    index: str,
    *,
    residuals: bool = False,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw the observed and the fitted values of one index of a tuned cohort analysis.

    Args:
        assessment: The result of `assess`.
        index: The name of the index.
        residuals: Whether to draw its log residuals instead.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    labels = _labels(assessment, language)
    table = assessment.residuals
    if table is None:
        raise InputError("is untuned, and so has no index", "assessment")
    rows = table[table["index"] == checks.choice(index, "index", table["index"].unique())]
    shows_residuals = checks.switch(residuals, "residuals")
    draw = figures.draw_index_residuals if shows_residuals else figures.draw_index_fit
    return draw_on(partial(draw, rows, labels), ax)


def _labels(assessment: Assessment, language: str) -> Labels:
    checks.instance(assessment, "assessment", Assessment, "the result of assess")
    return Labels(language, analysis_of(assessment).stock.units)
