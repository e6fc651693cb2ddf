"""What the error of searched reference points adds to the standard errors of a projection.

The rule is run on its points, and again on points that are moved along each independent error of their search. On the
same random numbers the differences are nearly free of noise, so the first iterations are enough.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.summaries import Summary, SummaryRequest, with_variances
from jaxfish._projection.scenario import Case
from jaxfish._projection.setup import SharedSetup
from jaxfish._projection.simulation import QUANTITIES, Simulation, outcomes
from jaxfish._rules.points import ReferencePoints, error_of_f, nudged_points

_ITERATIONS = 2000
_SLOW, _ITERATIONS_IF_SLOW = (
    8,
    256,
)  # beyond so many forecasts a year, a narrower kernel is worth its compiling


def search_variances(
    case: Case, simulation: Simulation, betas: list[float], frame: SharedSetup, draws: Draws
) -> Iterator[dict[str, np.ndarray]]:
    """For each beta, the variance that the search adds to each mean. Agreed points add nothing."""
    nudged = [
        (frame.simulation(case.with_points(points)), size)
        for points, size in nudged_points(case.rule.points)
    ]
    if nudged:
        steering = _steering(simulation)
        nudged = [(moved, size) for moved, size in nudged if _steering(moved) != steering]
    if not nudged:
        yield from ({} for _ in betas)
        return
    cells = [
        (each, beta) for beta in betas for each in (simulation, *(moved for moved, _ in nudged))
    ]
    results = grid.run(outcomes, cells, _first_of(draws, case), SummaryRequest(ready=QUANTITIES))
    for _ in betas:
        centre = next(results)
        variances = {name: np.zeros_like(summary.mean) for name, summary in centre.items()}
        for (_, size), moved in zip(nudged, results, strict=False):
            for name in variances:
                variances[name] += ((moved[name].mean - centre[name].mean) / size) ** 2
        yield variances


def with_error_of_f_msy(
    summaries: Mapping[str, Summary], points: ReferencePoints
) -> dict[str, Summary]:
    """For a run that these points only judge, and do not steer: their error is in its F / Fmsy alone."""
    return with_variances(
        summaries, {"f_ratio": (error_of_f(points) * summaries["f_ratio"].mean) ** 2}
    )


def _steering(simulation: Simulation) -> str:
    """Points that differ only in what the rule does not read give the same."""
    return fingerprint((simulation.control, simulation.calendar.selectivity))


def _first_of(draws: Draws, case: Case) -> Draws:
    if case.mse is not None and case.mse.forecasts_a_year(case.model) > _SLOW:
        return replace(draws, iterations=min(draws.iterations, _ITERATIONS_IF_SLOW))
    return draws.at_most(_ITERATIONS)
