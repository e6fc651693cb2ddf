"""The figures of the reference points, the rules and a projection."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._population.model import Model, population_of
from jaxfish._projection.result import Projection, plan_of
from jaxfish._projection.scenario import BASE, base_case
from jaxfish._reference_points import tables
from jaxfish._report.figure_data.points import (
    RULE_KINDS,
    kobe_chart,
    rule_curve,
    yield_chart,
)
from jaxfish._report.figure_data.points import f_at_age as recent_f
from jaxfish._report.figure_data.projection import FAN_QUANTITIES, fan_charts, risk_chart
from jaxfish._report.figure_data.quota import index_curve
from jaxfish._report.figures.points import draw_f_at_age, draw_kobe, draw_rule, draw_yield_curve
from jaxfish._report.figures.projection import draw_fan, draw_risk
from jaxfish._report.figures.quota import draw_index_rule
from jaxfish._report.labels import Labels
from jaxfish._rules import index
from jaxfish._rules.points import LEVELS, ReferencePoints
from jaxfish._rules.rule import STANDARD_BETA, AnyRule, nearest_beta
from jaxfish.plot._shared import draw_on, labels_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def f_at_age(model: Model, *, ax: "Axes | None" = None, language: str = "en") -> "Axes":
    """Draw current F, and the F at age of the last six assessed years.

    Args:
        model: The stock and its future.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    population = population_of(model)
    drawing = partial(draw_f_at_age, recent_f(population), population.current_f, Labels(language))
    return draw_on(drawing, ax)


def yield_curve(
    model: Model,
    points: ReferencePoints,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the long-run mean catch by age against the mean SSB, with the points and the past.

    It simulates the table of `jaxfish.yield_curve` to do so.

    Args:
        model: The stock and its recruitment.
        points: The result of `reference_points`. Agreed points have no yield curve.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    table = tables.yield_curve(model, points)
    population = population_of(model)
    chart = yield_chart(table, population, points, projected=None)
    return draw_on(
        partial(draw_yield_curve, chart, labels_in(language, units, population.stock)), ax
    )


def kobe(
    model: Model,
    points: ReferencePoints,
    kind: Literal["f", "u"] = "f",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw a Kobe plot: how hard the stock was fished in each assessed year, against SSB / target.

    Args:
        model: The stock and its recruitment.
        points: The reference points, searched or agreed.
        kind: "f" (the default) for F / Fmsy, or "u" for the exploitation rate over that at Fmsy.
            Agreed points have no exploitation rate.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    table = tables.kobe(model, points)
    labels = Labels(language)
    column = checks.choice(kind, "kind", ("f", "u")) + "_ratio"
    if table[column].isna().all():
        raise InputError("found 'u', but agreed reference points have no exploitation rate", "kind")
    return draw_on(partial(draw_kobe, kobe_chart(table, points, kind), labels), ax)


def rule(
    model: Model,
    rule: AnyRule,
    kind: Literal["f", "catch"] = "f",
    *,
    beta: float = STANDARD_BETA,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw what a rule prescribes at each SSB in its first year, beside fishing at Fmsy.

    Args:
        model: The stock and its recruitment.
        rule: Any rule that `project` takes.
        kind: "f" (the default) for F / Fmsy, or "catch" for the catch from a stock with the age
            structure that this F leads to.
        beta: The rule's multiplier of Fmsy, 0 or more. Default: 0.8.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    population = base_case(model, rule).model
    labels = labels_in(language, units, population.stock)
    beta = checks.number(beta, "beta", at_least=0)
    checks.choice(kind, "kind", RULE_KINDS)
    return draw_on(partial(draw_rule, rule_curve(population, rule, kind, beta), labels), ax)


def index_rule(
    data: pd.DataFrame, *, ax: "Axes | None" = None, language: str = "en", **rule: Any
) -> "Axes":
    """Draw the index rule's ABC over the mean catch at each level of the stock, and mark its own.

    Args:
        data: The catches and the index, as `jaxfish.index_rule` takes them.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        **rule: Any other arguments of `jaxfish.index_rule`. Of several betas, the first is drawn.

    Returns:
        The axes.
    """
    first_row = index.index_rule(data, **rule).iloc[0]
    arguments = {**(index.index_rule.__kwdefaults__ or {}), **rule}
    response = index.IndexResponse.of(*(arguments[key] for key in index.RESPONSE_KEYS))
    return draw_on(partial(draw_index_rule, index_curve(response, first_row), Labels(language)), ax)


def fan(
    result: Projection,
    quantity: str = "ssb",
    *,
    beta: float = STANDARD_BETA,
    scenario: str = BASE,
    varied: Mapping[str, object] | None = None,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw a quantity in the last 30 assessed years, and then under the rule and under current F.

    Thick lines are means, bands hold 90 % of the iterations, and thin lines are the rule's first
    three iterations. At most the first 20,000 are run again for this, on the same random numbers.
    Both fans follow the scenario's true stock. If its MSE assumes a wrong model, the rule is set
    beside the same rule in the hands of managers who know the truth, and not beside current F.

    Args:
        result: The result of `project`.
        quantity: "ssb" (the default), "recruits", "biomass", "catch", "exploitation_rate" or
            "f_ratio".
        beta: Any, even one that was not in the grid. Default: 0.8.
        scenario: Its name. Default: "base".
        varied: One combination, if the scenario varies keys: `{"rule.max_increase": 0.2}`.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.

    Example:
        >>> jf.plot.fan(result, "catch", beta=0.7)
    """
    checks.instance(result, "result", Projection, "the result of project")
    plan = plan_of(result)
    labels = labels_in(language, units, plan.stock)
    checks.choice(quantity, "quantity", FAN_QUANTITIES)
    beta = checks.number(beta, "beta", at_least=0)
    chart = fan_charts(plan, plan.case_named(scenario, varied), beta)[quantity]
    return draw_on(partial(draw_fan, chart, labels), ax)


def risk(
    result: Projection,
    point: str = "target",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the risk against the mean catch of the rule's first ten years.

    Each scenario is a line, with a dot for each beta. The base's nearest beta to 0.8 is circled.

    Args:
        result: The result of `project`, which must reach ten years past the rule's start.
        point: "target" (the default) for the chance of not being above it after those years.
            "limit" or "ban" for the chance of ever falling below it within them.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    checks.instance(result, "result", Projection, "the result of project")
    plan = plan_of(result)
    labels = labels_in(language, units, plan.stock)
    checks.choice(point, "point", LEVELS)
    chart = risk_chart(result, point, nearest_beta(plan.base.betas))
    return draw_on(partial(draw_risk, chart, labels), ax)
