"""The study that runs a newer assessment on an earlier run's points, and compares the two."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from jaxfish._base.display import TitledTable
from jaxfish._base.errors import InputError, warn, warning_about
from jaxfish._projection import review
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import BASE, describe
from jaxfish._rules.points import LEVELS
from jaxfish._rules.rule import nearest_beta
from jaxfish._stock.stock import Stock
from jaxfish._study.advice.plan import AdvicePlan
from jaxfish._study.check.earlier import EarlierRun
from jaxfish._study.outcome import DrawAhead, Outcome
from jaxfish._study.request import RunRequest
from jaxfish._study.scenarios import Variant
from jaxfish._study.settings.advice import DEFINING_KEYS, GivenPoints, PointsSettings

_AGREED_YEARS = 5  # for which reference points and a rule hold
_SHOWN = ["year", "quantity", "realised", "projected_mean", "percentile", "position"]


@dataclass(frozen=True)
class CheckPlan:
    """The checked advice of the newer assessment, and the earlier run in its units."""

    advice: AdvicePlan
    stock: Stock
    earlier: EarlierRun

    @staticmethod
    def applies(request: RunRequest) -> bool:
        return request.earlier is not None

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        return [*AdvicePlan.table_names(request), "check_realised", "check_probabilities"]

    @classmethod
    def of(cls, request: RunRequest) -> "CheckPlan":
        study, stock = request.study, request.data
        assert request.earlier is not None
        assert isinstance(stock, Stock)
        earlier = EarlierRun.read(request.earlier).made_comparable(study.settings, stock)
        _check_points(study.variants[0], earlier, stock)
        for scenario in study.variants[1:]:
            _check_points_of_scenario(scenario, study.settings.reference_points, earlier)
        variants = [_with_agreed(variant, earlier) for variant in study.variants]
        advice = AdvicePlan.of(replace(request, study=replace(study, variants=variants)))
        return cls(advice, stock, earlier)

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        outcome = self.advice.run(draw_ahead)
        return self._add_probabilities(self._add_realised(outcome))

    def _add_realised(self, outcome: Outcome) -> Outcome:
        """Where the assessed years lie within the earlier projection."""
        history = self.stock.history
        history["wild_recruits"] = history["recruits"]
        if self.earlier.projects_wild_recruits:
            assert outcome.model is not None  # whose stock has the study's past releases
            history["wild_recruits"] = outcome.model.stock.wild_recruits
            added = outcome.model.stock.released - outcome.model.given_stock.released
            self.earlier.warn_if_counted_as_wild(added.index[added > 0])
        table = review.realised(self.earlier.projection, history, self.earlier.fixed_years)
        beta = nearest_beta(self.earlier.study["rule"]["beta"])
        title = f"Since the earlier run, against its beta {beta:g}"
        shown = TitledTable(title, table.loc[table["beta"] == beta, _SHOWN])
        return outcome.with_tables(check_realised=table).with_headline(shown)

    def _add_probabilities(self, outcome: Outcome) -> Outcome:
        """How the chances of being above each point have moved."""
        table = review.moved_probabilities(self.earlier.projection, outcome.tables["projection"])
        outcome = outcome.with_tables(check_probabilities=table)
        start_year = self.earlier.study["rule"]["start_year"]
        judged_in = {"limit": start_year + _AGREED_YEARS - 1, "target": start_year + DECADE}
        for point, year in judged_in.items():
            rows = _chances(table, point, year)
            if len(rows):
                title = f"The chance of SSB above the {point} in {year}"
                outcome = outcome.with_headline(TitledTable(title, rows))
        return outcome


def _chances(table: pd.DataFrame, point: str, year: int) -> pd.DataFrame:
    columns = [f"p_above_{point}_{when}" for when in ("earlier", "now", "change")]
    return table.loc[(table["year"] == year) & (table["scenario"] == BASE), ["beta", *columns]]


class _AgreedPoints(GivenPoints):
    """The earlier run's points. They are recorded with the keys that they have in its record."""

    def as_dict(self, *keys: str) -> dict[str, Any]:
        return super().as_dict(*(keys or (*LEVELS, "unfished", "f")))


def _with_agreed(variant: Variant, earlier: EarlierRun) -> Variant:
    """What was agreed still holds: without its own points or betas, it takes the earlier run's."""
    settings = variant.settings
    if settings.reference_points.given is None:
        agreed = PointsSettings(given=_AgreedPoints.model_construct(**earlier.points))
        settings = settings.changed(reference_points=agreed)
    rule = settings.rule.filled(beta=earlier.study["rule"]["beta"])
    return replace(variant, settings=settings.changed(rule=rule))


def _check_points(base: Variant, earlier: EarlierRun, stock: Stock) -> None:
    """Say if the study's `[reference_points]` are at odds with the points that were agreed."""
    section = base.settings.reference_points
    if section.given is not None:
        if not all(_is_same(getattr(section.given, key), earlier.points[key]) for key in LEVELS):
            warn(
                "The study's reference points are not the earlier run's, so the probabilities are "
                "not comparable."
            )
        return
    if len(earlier.points["f"]) != len(stock.ages):
        problem = "is missing, and the earlier run's Fmsy is for other ages"
        raise InputError(problem, "reference_points.given")
    written = base.written.get("reference_points") or {}
    _warn_if_unused(section, [key for key in DEFINING_KEYS if key in written], earlier)


def _check_points_of_scenario(scenario: Variant, base: PointsSettings, earlier: EarlierRun) -> None:
    """Say if a scenario defines points of its own, which a check does not search for."""
    section = scenario.settings.reference_points
    if section.given is None:
        own_keys = [key for key in DEFINING_KEYS if getattr(section, key) != getattr(base, key)]
        with warning_about(describe(scenario.name, {})):
            _warn_if_unused(section, own_keys, earlier)


def _warn_if_unused(section: PointsSettings, keys: list[str], earlier: EarlierRun) -> None:
    """Name the first of these keys whose value is not the one that the earlier points rest on."""
    for key in keys:
        if getattr(section, key) != earlier.study["reference_points"][key]:
            warn(
                f"A check keeps the earlier run's points, so reference_points.{key} is not used. "
                "Set reference_points.given to check against other points."
            )
            return


def _is_same(given: object, earlier: float) -> bool:
    """Whether two SSBs are equal, but for the rounding of a change of unit."""
    return isinstance(given, numbers.Real) and math.isclose(given, earlier, rel_tol=1e-12)
