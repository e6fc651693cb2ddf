"""Warnings of a projection that did not go as its rule has it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jaxfish._base import years
from jaxfish._base.display import short
from jaxfish._base.errors import warn, warning_about
from jaxfish._engine.summaries import Summary
from jaxfish._projection.scenario import Case, describe
from jaxfish._rules.control import ControlFunction
from jaxfish._rules.points import f_msy_at_age, warn_if_agreed_far_from, warn_if_far
from jaxfish._rules.quota import Quota
from jaxfish._rules.rule import BasicRule
from jaxfish._stock.assessed import AssessedStock

_MOST_NAMED = 3  # scenarios that get a warning of their own
_FAR_F = 10  # times the highest assessed F


@dataclass(frozen=True)
class CutCatch:
    """The year in which a cell's catch was most often cut. The amounts are means over the iterations with a cut."""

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
        cls,
        case: Case,
        beta: float,
        summaries: Mapping[str, Summary],
        quota: Quota | None,
        future: range,
    ) -> "CutCatch | None":
        if quota is None or not (chances := summaries["p_shortfall"].mean).any():
            return None
        step = int(chances.argmax())
        asked, taken = (
            summaries[name].mean[step] / chances[step] for name in ("asked_if_cut", "taken_if_cut")
        )
        others = [future[other] for other in np.flatnonzero(chances) if other != step]
        return cls(
            case, beta, future[step], chances[step], asked, taken, quota.is_fixed[step], others
        )

    @property
    def message(self) -> str:
        at_beta = "" if self.is_fixed and self.chance == 1 else f" at beta {self.beta:g}"
        also = f" It was cut in {years.describe(self.other_years)} too." if self.other_years else ""
        return (
            f"The catch of {self.year} had to be cut in {100 * self.chance:.3g} % of the iterations{at_beta}: "
            f"{short(self.asked)} was asked for there, but only {short(self.taken)} could be taken, on average."
            f"{also} See the column p_shortfall, and check {self._key}."
        )

    @property
    def _key(self) -> str:
        if self.is_fixed:
            return "rule.fixed_catch"
        return "rule.beta" if self.case.rule.max_decrease is None else "rule.max_decrease"


def warn_of_cuts(cuts: list[CutCatch]) -> None:
    """Of the worst cell of each scenario. The chance of a cut decides, and then the earlier year."""
    worst: dict[str, CutCatch] = {}
    for cut in sorted(cuts, key=lambda cut: (-cut.chance, cut.year)):
        worst.setdefault(cut.case.name, cut)
    names = list(dict.fromkeys(cut.case.name for cut in cuts))
    for name in names[:_MOST_NAMED]:
        with warning_about(describe(name, worst[name].case.varied)):
            warn(worst[name].message)
    if more := names[_MOST_NAMED:]:
        warn(
            f"Catches had to be cut in {len(more):,} more scenarios, from '{more[0]}' on. See the column p_shortfall."
        )


def warn_if_fixed_below_ban(year: int, fixed_catch: float, median_ssb: float, ban: float) -> None:
    """`year` is that of the ABC."""
    if fixed_catch > 0 and median_ssb <= ban:
        warn(
            f"The ABC of {year} is the fixed catch of {short(fixed_catch)}, although the median SSB is then "
            f"{short(median_ssb)}, at or below the ban of {short(ban)}. Check rule.fixed_catch."
        )


def warn_of_far_settings(cases: list[Case], controls: list[ControlFunction]) -> None:
    """Of points and thresholds that lie as far from the assessment as those in another unit would."""
    stock = cases[0].model.stock
    ssb, seen = stock.history["ssb"], set()
    for case, control in zip(cases, controls, strict=True):
        with warning_about(describe(case.name, case.varied)):
            own_and_true = {
                "reference_points": case.rule.points,
                "mse.truth.reference_points": case.true_points,
            }
            for key, points in own_and_true.items():
                if points not in seen:
                    seen.add(points)
                    warn_if_agreed_far_from(points, ssb, key)
                    _warn_if_f_is_far(
                        f_msy_at_age(points, case.model.current_f, stock.ages), stock, key
                    )
        limit = control.parameters.get("limit", case.rule.points.limit)
        if isinstance(case.rule, BasicRule) and limit != case.rule.points.limit:
            with warning_about(describe(case.name, {})):
                warn_if_far(
                    float(limit),
                    "rule's limit",
                    ssb,
                    "Check the unit of rule.limit, or of the unfished SSB.",
                )


def _warn_if_f_is_far(f_msy: np.ndarray, stock: AssessedStock, key: str) -> None:
    highest = float(np.nanmax(stock.fishing_mortality.to_numpy()))
    if f_msy.max() > _FAR_F * highest:
        warn(
            f"Fmsy reaches {short(f_msy.max())}, although no assessed F is above {short(highest)}. Check {key}."
        )
