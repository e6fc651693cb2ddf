"""Conditions the true stocks of the trials: their curves, reference points and histories."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxfish._base import progress
from jaxfish._base.errors import warn
from jaxfish._closed_loop.constant_f import FIRST_YEARS, HISTORY_YEARS, MsyPoints, StochasticStock
from jaxfish._closed_loop.delay_difference import Curve, StockState
from jaxfish._closed_loop.loop import Past
from jaxfish._closed_loop.simulation import LoopSimulation
from jaxfish._closed_loop.trials import Bioparameters, TrueRecruitment


@dataclass(frozen=True)
class TrueStock:
    """One operating model under one kind of recruitment."""

    biology: Bioparameters
    recruitment: TrueRecruitment
    curve: Curve
    points: MsyPoints
    first_f: float  # of the first phase of every history
    later_f: dict[str, float]  # of the later phase, by trajectory

    def past(self, trajectory: str) -> Past:
        """The history of this trajectory. The managers have no data from its first phase."""
        is_later = np.arange(HISTORY_YEARS) >= FIRST_YEARS
        f = np.where(is_later, self.later_f[trajectory], self.first_f)
        unfished = StockState(ssb=1.0, ssb_before=1.0, f=0.0)
        return Past(unfished, f, is_data=is_later)


def condition(
    models: Sequence[Bioparameters],
    recruitments: Sequence[TrueRecruitment],
    trajectories: Mapping[str, float],
    simulation: LoopSimulation,
) -> list[TrueStock]:
    """The true stock of every model under every kind of recruitment."""
    progress.report("Conditioning the operating models")
    pairs = list(itertools.product(recruitments, models))
    curves = [
        Curve.conditioned(recruitment.curve, biology.model, biology.b_ratio)
        for recruitment, biology in pairs
    ]

    def stocks_with(variants: int) -> list[StochasticStock]:
        return [
            StochasticStock.of(biology.model, curve, recruitment.sd, recruitment.rho, variants)
            for (recruitment, biology), curve in zip(pairs, curves, strict=True)
        ]

    points = simulation.true_points(stocks_with(variants=1))
    search = simulation.true_search(stocks_with(variants=len(trajectories)))
    first_f, later_f = search.histories(points.target, np.array(list(trajectories.values())))
    stocks = [
        TrueStock(
            biology=biology,
            recruitment=recruitment,
            curve=curves[row],
            points=points.at(row, 0),
            first_f=first_f[row, 0],
            later_f=dict(zip(trajectories, later_f[row], strict=True)),
        )
        for row, (recruitment, biology) in enumerate(pairs)
    ]
    _warn_of_unreached_levels(stocks, trajectories)
    return stocks


def _warn_of_unreached_levels(
    stocks: Sequence[TrueStock], trajectories: Mapping[str, float]
) -> None:
    for trajectory, level in trajectories.items():
        names = [str(stock.biology.name) for stock in stocks if stock.later_f[trajectory] == 0]
        if names:
            warn(
                f"Even without fishing, the history {trajectory} stays short of {level:g} SBmsy "
                f"in some trials of the models {', '.join(dict.fromkeys(names))}. "
                "They get no fishing in those years, and have no cc_f."
            )
