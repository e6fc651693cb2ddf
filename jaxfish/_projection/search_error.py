"""What searched reference points and a posterior's draws add to the errors of a projection.

The rule is run on its points, and again on points that are moved along each independent error of
their search. On the same random numbers the differences are nearly free of noise, so the first
iterations are enough. Points that were searched on the same draws share a part of their error
with the projection, which may add to it or take from it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.summaries import Summaries, SummaryRequest, with_variances
from jaxfish._population.model import PopulationModel
from jaxfish._projection.plan import PreparedCase
from jaxfish._projection.scenario import Case
from jaxfish._projection.setup import SharedSetup
from jaxfish._projection.simulation import Simulation, outcomes, ready_outcomes
from jaxfish._recruitment.future.draw_error import DrawEffects, DrawError
from jaxfish._rules.points import ReferencePoints, error_of_f, nudged_points

_ITERATIONS = 2000
# Beyond this many forecasts a year, an MSE is so slow that it pays to compile a narrower kernel.
_MANY_FORECASTS = 8
_ITERATIONS_IF_SLOW = 256
_MOST_CELLS_WITH_VALUES = 16  # in a batch


class _MovedCase(NamedTuple):
    """A case on points that are moved along one error of their search."""

    simulation: Simulation
    size: float  # of the move, in standard deviations
    draw_parts: np.ndarray | None  # of each draw in that error, if the stock follows those draws


def variances_from_draws(
    cell: tuple[Simulation, float], truth: PopulationModel, seed: int, draws: Draws
) -> dict[str, np.ndarray]:
    """What the draws of a posterior add to the variance of each mean of one cell."""
    error = truth.draw_error(seed, draws.iterations)
    if error is None:
        return {}
    (summaries,) = _with_values([cell], truth, _enough_draws(draws, error))
    return {name: each.variance for name, each in _effects(summaries, error).items()}


def further_variances(
    prepared: PreparedCase, setup: SharedSetup, draws: Draws
) -> Iterator[dict[str, np.ndarray]]:
    """For each of a case's betas, what the search and the draws add to each mean's variance."""
    truth = prepared.case.true_model
    error = truth.draw_error(setup.seed, draws.iterations)
    moves = _moves(prepared, setup)
    fewer_draws = _fewer_draws(draws, prepared.case)

    # The run that shows the draws' effects serves as the unmoved one too, if it is as long.
    simulations = [prepared.simulation, *(move.simulation for move in moves)] if moves else []
    if error is not None:
        enough_draws = _enough_draws(draws, error)
        cells = [(prepared.simulation, beta) for beta in prepared.betas]
        with_values = _with_values(cells, truth, enough_draws)
        if enough_draws.iterations == fewer_draws.iterations:
            simulations = simulations[1:]
    cells = [(simulation, beta) for beta in prepared.betas for simulation in simulations]
    results = grid.run(outcomes, cells, fewer_draws, SummaryRequest(ready=ready_outcomes(truth)))

    for _ in prepared.betas:
        runs = [] if error is None else [next(with_values)]
        effects = {} if error is None else _effects(runs[0], error)
        runs += [next(results) for _ in simulations]
        yield _variances(runs[-1 - len(moves) :], moves, effects)


def _variances(
    runs: list[Summaries], moves: list[_MovedCase], effects: dict[str, DrawEffects]
) -> dict[str, np.ndarray]:
    """`runs` has the unmoved run, and then that of each move."""
    variances = {name: each.variance for name, each in effects.items()}
    for move, moved in zip(moves, runs[1:], strict=True):
        for name in moved:
            change = (moved[name].mean - runs[0][name].mean) / move.size
            variances[name] = variances.get(name, 0) + change**2
            if move.draw_parts is not None and name in effects:
                variances[name] += 2 * change * (effects[name].effects @ move.draw_parts)
    return {name: np.maximum(variance, 0) for name, variance in variances.items()}


def _enough_draws(draws: Draws, error: DrawError) -> Draws:
    return draws.at_most(max(error.enough, _ITERATIONS_IF_SLOW))


def _with_values(
    cells: Sequence[tuple[Simulation, float]], truth: PopulationModel, draws: Draws
) -> Iterator[Summaries]:
    request = SummaryRequest(values=ready_outcomes(truth))
    return grid.run(outcomes, cells, draws, request, _MOST_CELLS_WITH_VALUES)


def _effects(summaries: Summaries, error: DrawError) -> dict[str, DrawEffects]:
    kept = [(name, each.values) for name, each in summaries.items() if each.values is not None]
    return {name: error.of(values) for name, values in kept}


def with_error_of_f_msy(summaries: Summaries, points: ReferencePoints) -> Summaries:
    """Add the error of points that only judge a run, and that no rule reads.

    That error is in F / Fmsy alone.
    """
    error = error_of_f(points) * summaries["f_ratio"].mean
    return with_variances(summaries, {"f_ratio": error**2})


def _moves(prepared: PreparedCase, setup: SharedSetup) -> list[_MovedCase]:
    """The moves of the points that change what the rule does."""
    nudged = nudged_points(prepared.case.rule.points, prepared.case.true_model.identity_of_draws)
    moves = [
        _MovedCase(setup.simulation(prepared.case.with_points(points)), size, draw_parts)
        for points, size, draw_parts in nudged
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
