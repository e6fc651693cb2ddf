"""The data of the figures of the reference points and the rule."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd

from jaxfish._population.model import PopulationModel
from jaxfish._report.figures.points import KobeChart, RuleCurve, SsbLevels, Track, YieldChart
from jaxfish._rules.points import ReferencePoints, f_msy_at_age
from jaxfish._rules.rule import AnyRule, control_of, terms_of, until_start
from jaxfish._rules.terms import RuleSchedule

RULE_KINDS = ("f", "catch")
_SSB_STEPS = 400
_YEARS_OF_F = 6
_RECENT_KOBE_YEARS = 10
CROWDED = 1 / 3  # recent years that lie within this share of an axis get an enlarged view


def ssb_levels(points: ReferencePoints) -> SsbLevels:
    return SsbLevels(float(points.target), float(points.limit), float(points.ban))


def f_at_age(model: PopulationModel) -> pd.DataFrame:
    """The F of the last assessed years: ages x years."""
    stock = model.stock
    return stock.fishing_mortality.loc[:, : stock.last_year].iloc[:, -_YEARS_OF_F:]


def yield_chart(
    table: pd.DataFrame, model: PopulationModel, points: ReferencePoints, projected: Track | None
) -> YieldChart:
    return YieldChart(table, ssb_levels(points), model.stock.history[["ssb", "catch"]], projected)


def kobe_chart(table: pd.DataFrame, points: ReferencePoints, kind: str) -> KobeChart:
    """The whole of `kobe.csv`, by "f" or by "u"."""
    column = f"{kind}_ratio"
    levels = SsbLevels(*(level / float(points.target) for level in ssb_levels(points)))
    right, top = np.fmax(1.08 * _reach(table, column), 2)
    return KobeChart(table, column, levels, (right, top))


def _reach(table: pd.DataFrame, column: str) -> np.ndarray:
    """The highest SSB and fishing of some years, and of the last one's interval if it has one."""
    highest = table[["ssb_ratio", column]].max().to_numpy()
    return np.fmax(highest, table.iloc[-1].reindex(["ssb_ratio_p95", f"{column}_p95"]).to_numpy())


def enlarged_kobe(whole: KobeChart) -> KobeChart | None:
    """The part that holds the last years, the limit and Fmsy, or None if they are plain to see."""
    recent = _reach(whole.table.tail(_RECENT_KOBE_YEARS), whole.column)
    right, top = 1.15 * np.fmax(recent, [whole.levels.limit, 1])
    if min(right / whole.corner[0], top / whole.corner[1]) > CROWDED:
        return None
    return replace(whole, corner=(right, top), is_enlarged=True)


def rule_curve(model: PopulationModel, rule: AnyRule, kind: str, beta: float) -> RuleCurve:
    """The rule in its first year, as F / Fmsy or as a catch.

    The catch is that of a stock with the age structure which each F would lead to.
    """
    points = rule.points
    per_recruit = model.per_recruit()
    f_msy = f_msy_at_age(points, model.current_f, model.stock.ages)
    terms = _terms_of_first_year(rule, model.stock.last_year)
    control = terms.control_in_force(control_of(rule, per_recruit, f_msy))
    beta = float(terms.beta) if terms.has_beta else beta
    own_limit = float(np.max(control.parameters.get("limit", 0)))
    ssb = np.linspace(0, 1.3 * max(points.target, points.limit, own_limit), _SSB_STEPS)

    def catch_at(f_ratio: np.ndarray) -> np.ndarray:
        f = np.outer(f_msy, f_ratio)
        return np.asarray(ssb * per_recruit.catch(f) / per_recruit.ssb(f))

    under_rule = np.asarray(control.at(ssb, int(terms.year), beta))
    at_f_msy = np.ones_like(ssb)
    if kind == "catch":
        under_rule = catch_at(under_rule)
        at_f_msy = catch_at(at_f_msy)
    return RuleCurve(kind, beta, ssb_levels(points), ssb, under_rule, at_f_msy)


def _terms_of_first_year(rule: AnyRule, last_year: int) -> RuleSchedule:
    terms = terms_of(until_start(rule, last_year))
    future = range(last_year + 1, terms.first_year(last_year) + 1)
    return jax.tree.map(lambda values: values[-1], terms.schedule(future, by_catch=False))
