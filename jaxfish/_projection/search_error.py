"""What the error of searched reference points adds to the standard errors of a projection.

The rule is run on its points, and again on points that are moved along each independent error of
their search. On the same random numbers the differences are nearly free of noise, so the first
iterations are enough.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.summaries import Summaries, SummaryRequest, with_variances
from jaxfish._projection.plan import PreparedCase
from jaxfish._projection.scenario import Case
from jaxfish._projection.setup import SharedSetup
from jaxfish._projection.simulation import QUANTITIES, Simulation, outcomes
from jaxfish._rules.points import ReferencePoints, error_of_f, nudged_points

_ITERATIONS = 2000
# Beyond this many forecasts a year, an MSE is so slow that it pays to compile a narrower kernel.
_MANY_FORECASTS = 8
_ITERATIONS_IF_SLOW = 256


class _MovedCase(NamedTuple):
    """A case on points that are moved along one error of their search."""

    simulation: Simulation
    size: float  # of the move, in standard deviations


def search_variances(
    prepared: PreparedCase, setup: SharedSetup, draws: Draws
) -> Iterator[dict[str, np.ndarray]]:
    """For each of a case's betas, the variance that the search adds to the mean of each outcome.

    That is the sum over the moves of (the change in the mean / the size of the move)^2. Agreed
    points add nothing.
    """
    moves = _moves(prepared, setup)
    if not moves:
        yield from ({} for _ in prepared.betas)
        return

    simulations = [prepared.simulation, *(move.simulation for move in moves)]
    cells = [(simulation, beta) for beta in prepared.betas for simulation in simulations]
    request = SummaryRequest(ready=QUANTITIES)
    results = grid.run(outcomes, cells, _fewer_draws(draws, prepared.case), request)
    for _ in prepared.betas:
        unmoved = next(results)
        variances = {name: np.zeros_like(summary.mean) for name, summary in unmoved.items()}
        for move in moves:
            moved = next(results)
            for name in variances:
                variances[name] += ((moved[name].mean - unmoved[name].mean) / move.size) ** 2
        yield variances


def with_error_of_f_msy(summaries: Summaries, points: ReferencePoints) -> Summaries:
    """Add the error of points that only judge a run, and that no rule reads.

    That error is in F / Fmsy alone.
    """
    error = error_of_f(points) * summaries["f_ratio"].mean
    return with_variances(summaries, {"f_ratio": error**2})


def _moves(prepared: PreparedCase, setup: SharedSetup) -> list[_MovedCase]:
    """The moves of the points that change what the rule does."""
    moves = [
        _MovedCase(setup.simulation(prepared.case.with_points(points)), size)
        for points, size in nudged_points(prepared.case.rule.points)
    ]
    if not moves:
        return []
    unmoved = _fingerprint_of_rule(prepared.simulation)
    return [move for move in moves if _fingerprint_of_rule(move.simulation) != unmoved]


def _fingerprint_of_rule(simulation: Simulation) -> str:
    """It is the same for points that differ only in what the rule does not read."""
    return fingerprint((simulation.control, simulation.calendar.selectivity))


def _fewer_draws(draws: Draws, case: Case) -> Draws:
    if case.mse is not None and case.mse.forecasts_a_year(case.model) > _MANY_FORECASTS:
        return replace(draws, iterations=min(draws.iterations, _ITERATIONS_IF_SLOW))
    return draws.at_most(_ITERATIONS)
