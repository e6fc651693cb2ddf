"""Warnings of a projection that did not go as its rule has it, or whose settings look wrong."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import years
from jaxfish._base.display import short
from jaxfish._base.errors import warn, warning_about
from jaxfish._engine.summaries import Summaries
from jaxfish._projection.plan import PreparedCase
from jaxfish._projection.scenario import Case, describe
from jaxfish._projection.shares import iterations_for_shares
from jaxfish._rules.points import (
    ReferencePoints,
    f_msy_at_age,
    warn_if_agreed_far_from,
    warn_if_far,
)
from jaxfish._rules.rule import BasicRule, terms_of
from jaxfish._stock.assessed import AssessedStock

_MOST_NAMED = 3  # scenarios that get a warning of their own
_FAR_F = 10  # times the highest assessed F


@dataclass(frozen=True)
class CutCatch:
    """The year in which a cell's catch most often had to be cut to what the fishery could take.

    Attributes:
        case: The cell's case.
        beta: The cell's beta.
        year: The year with the highest chance of a cut.
        chance: That chance.
        asked: The mean catch that was asked for, over the iterations with a cut.
        taken: The mean catch that those iterations took.
        is_fixed: Whether the year has a fixed catch.
        other_years: The other years with any cut.
    """

    case: Case
    beta: float
    year: int
    chance: float
    asked: float
    taken: float
    is_fixed: bool
    other_years: list[int]

    @classmethod
    def of(
        cls, prepared: PreparedCase, beta: float, summaries: Summaries, future: range
    ) -> "CutCatch | None":
        """A cell's worst cut, or None if no catch was cut."""
        quota = prepared.simulation.calendar.terms.quota
        if quota is None:
            return None
        chances = summaries["p_shortfall"].mean
        if not chances.any():
            return None
        worst = int(chances.argmax())
        return cls(
            case=prepared.case,
            beta=beta,
            year=future[worst],
            chance=chances[worst],
            asked=summaries["asked_if_cut"].mean[worst] / chances[worst],
            taken=summaries["taken_if_cut"].mean[worst] / chances[worst],
            is_fixed=quota.is_fixed[worst],
            other_years=[future[step] for step in np.flatnonzero(chances) if step != worst],
        )

    @property
    def message(self) -> str:
        is_always_cut = self.is_fixed and self.chance == 1
        at_beta = "" if is_always_cut else f" at beta {self.beta:g}"
        sentences = [
            f"The catch of {self.year} had to be cut in {100 * self.chance:.3g} % of the "
            f"iterations{at_beta}: {short(self.asked)} was asked for there, but only "
            f"{short(self.taken)} could be taken, on average."
        ]
        if self.other_years:
            sentences.append(f"It was cut in {years.describe(self.other_years)} too.")
        sentences.append(f"See the column p_shortfall, and check {self._likely_cause}.")
        return " ".join(sentences)

    @property
    def _likely_cause(self) -> str:
        rule = self.case.rule
        if self.is_fixed:
            keys = ["fixed_catch"]
        else:
            keys = ["beta" if rule.max_decrease is None else "max_decrease"]
            keys += ["carry_over"] if terms_of(rule).carries_over else []
        keys += [key for key in ("implementation", "max_f") if getattr(rule, key)]
        return " or ".join(f"rule.{key}" for key in keys)


def warn_of_cuts(cuts: list[CutCatch]) -> None:
    """Warn of each scenario's worst cut: the most likely one, and of those the earliest."""
    by_scenario: dict[str, list[CutCatch]] = {}
    for cut in cuts:
        by_scenario.setdefault(cut.case.name, []).append(cut)
    names = list(by_scenario)

    for name in names[:_MOST_NAMED]:
        worst = min(by_scenario[name], key=lambda cut: (-cut.chance, cut.year))
        with warning_about(worst.case.label):
            warn(worst.message)
    others = names[_MOST_NAMED:]
    if others:
        warn(
            f"Catches had to be cut in {len(others):,} more scenarios, from '{others[0]}' on. "
            "See the column p_shortfall."
        )


def warn_if_fixed_below_ban(prepared: PreparedCase, step: int, median_ssb: float) -> None:
    """Warn of an ABC that is a fixed catch from a banned stock. `step` is that of the ABC."""
    quota = prepared.simulation.calendar.terms.quota
    if quota is None:
        return
    fixed_catch = quota.fixed_catch[step]
    terms = prepared.simulation.calendar.terms
    rule_ban = np.broadcast_to(
        terms.control_in_force(prepared.simulation.control).ban, terms.year.shape
    )
    ban = max(prepared.case.true_points.ban, float(rule_ban[step]))
    if fixed_catch > 0 and median_ssb <= ban:
        warn(
            f"The ABC of {prepared.start_year} is the fixed catch of {short(fixed_catch)}, "
            f"although the median SSB is then {short(median_ssb)}, "
            f"at or below the ban of {short(ban)}. Check rule.fixed_catch."
        )


def warn_of_far_settings(prepared_cases: list[PreparedCase]) -> None:
    """Warn of points and limits as far from the assessment as those in another unit would be."""
    stock = prepared_cases[0].case.model.stock
    assessed_ssb = stock.history["ssb"]
    examined: set[ReferencePoints] = set()
    for prepared in prepared_cases:
        case = prepared.case
        points_by_key = {
            "reference_points": case.rule.points,
            "mse.truth.reference_points": case.true_points,
        }
        for key, points in points_by_key.items():
            if points in examined:
                continue
            examined.add(points)
            with warning_about(case.label):
                warn_if_agreed_far_from(points, assessed_ssb, key)
                f_msy = f_msy_at_age(points, case.model.current_f, stock.ages)
                _warn_if_f_is_far(f_msy, stock, key)
        _warn_if_own_limit_is_far(prepared, assessed_ssb)
        _warn_if_yearly_limit_is_far(prepared, assessed_ssb)


def warn_of_replicates(prepared_cases: list[PreparedCase], iterations: int) -> None:
    """Warn if the assessment's replicates are not used, or are too many for the iterations."""
    cases = [prepared.case for prepared in prepared_cases]
    if any(case.model.stock.replicates and not case.true_model.stock.replicates for case in cases):
        warn(
            "The stock of the MSE's truth has no replicates, so it starts from exact numbers. "
            "Those of the manager's stock are not used."
        )
    needed = max(iterations_for_shares(case.true_model) for case in cases)
    if iterations < needed:
        warn(
            f"With fewer than {needed:,} iterations, the assessment's share of the variance cannot "
            "be told from that of recruitment, so both are empty."
        )


def _warn_if_f_is_far(f_msy: np.ndarray, stock: AssessedStock, key: str) -> None:
    highest = float(np.nanmax(stock.fishing_mortality.to_numpy()))
    if f_msy.max() > _FAR_F * highest:
        warn(
            f"Fmsy reaches {short(f_msy.max())}, although no assessed F is above "
            f"{short(highest)}. Check {key}."
        )


def _warn_if_own_limit_is_far(prepared: PreparedCase, assessed_ssb: pd.Series) -> None:
    """For a rule whose limit is not that of its reference points, such as the 40-10 rule."""
    rule = prepared.case.rule
    if not isinstance(rule, BasicRule):
        return
    limit = float(prepared.simulation.control.parameters["limit"])
    if limit != rule.points.limit:
        advice = "Check the unit of rule.limit, or of the unfished SSB."
        with warning_about(describe(prepared.case.name, {})):
            warn_if_far(limit, "rule's limit", assessed_ssb, advice)


def _warn_if_yearly_limit_is_far(prepared: PreparedCase, assessed_ssb: pd.Series) -> None:
    limits = prepared.simulation.calendar.terms.thresholds.get("limit")
    if limits is None or not limits.is_set.any():
        return
    values = limits.values[limits.is_set]
    advice = "Check the unit of rule.limit_by_year."
    with warning_about(describe(prepared.case.name, {})):
        for limit in np.unique([values.min(), values.max()]):
            warn_if_far(limit, "rule's limit", assessed_ssb, advice)
