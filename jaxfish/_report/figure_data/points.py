"""The data of the figures of the reference points and the rule."""

import numpy as np

from jaxfish._population.model import PopulationModel
from jaxfish._report.figures.points import RuleCurve, SsbLevels
from jaxfish._rules.points import ReferencePoints, f_msy_at_age
from jaxfish._rules.rule import AnyRule, control_of, terms_of

RULE_KINDS = ("f", "catch")
_SSB_STEPS = 400


def ssb_levels(points: ReferencePoints) -> SsbLevels:
    return SsbLevels(float(points.target), float(points.limit), float(points.ban))


def rule_curve(model: PopulationModel, rule: AnyRule, kind: str, beta: float) -> RuleCurve:
    """The rule in its first year, as F / Fmsy or as a catch.

    The catch is that of a stock with the age structure which each F would lead to.
    """
    points = rule.points
    per_recruit = model.per_recruit()
    f_msy = f_msy_at_age(points, model.current_f, model.stock.ages)
    year = terms_of(rule).first_year(model.stock.last_year)
    ssb = np.linspace(0, 1.3 * max(points.target, points.limit), _SSB_STEPS)

    def catch_at(f_ratio: np.ndarray) -> np.ndarray:
        f = np.outer(f_msy, f_ratio)
        return np.asarray(ssb * per_recruit.catch(f) / per_recruit.ssb(f))

    under_rule = np.asarray(control_of(rule, per_recruit, f_msy).at(ssb, year, beta))
    at_f_msy = np.ones_like(ssb)
    if kind == "catch":
        under_rule = catch_at(under_rule)
        at_f_msy = catch_at(at_f_msy)
    return RuleCurve(kind, beta, ssb_levels(points), ssb, under_rule, at_f_msy)
