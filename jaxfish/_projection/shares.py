"""The shares of a projection's variance: from the assessment, the parameters and recruitment."""

import numpy as np

from jaxfish._engine.summaries import Grouping, Summaries
from jaxfish._population.model import PopulationModel
from jaxfish._projection.simulation import ProjectionDraws

_ROUNDING = 1e-9  # a relative spread below this is none


def groupings_of(truth: PopulationModel) -> tuple[Grouping, ...]:
    """The iterations by member, if there are several; and then by replicate, if those differ."""
    groupings = []
    if len(truth.process.weights) > 1:
        groupings.append(Grouping(ProjectionDraws.member, len(truth.process.weights)))
    if truth.stock.replicates is not None and truth.stock.replicates.differ:
        groupings.append(Grouping(ProjectionDraws.replicate, len(truth.stock.replicates)))
    return tuple(groupings)


def share_columns(
    summaries: Summaries, names: tuple[str, ...], truth: PopulationModel, iterations: int
) -> dict[str, np.ndarray]:
    """The yearly columns of these quantities, from a run with the model's `groupings_of`."""
    weights, replicates = truth.process.weights, truth.stock.replicates
    columns = {}
    for name in names:
        summary = summaries[name]
        between = iter(() if summary.between is None else summary.between)
        parameters = assessment = np.zeros_like(summary.mean)
        if len(weights) > 1:
            parameters = next(between)
            if truth.posterior is None:
                parameters = _among_those_at_hand(parameters, weights)
        if len(weights) > 1 or replicates is not None:
            columns[f"{name}_parameter_share"] = parameters
        if replicates is None:
            continue
        if replicates.differ:
            assessment = _among_those_at_hand(next(between), np.ones(len(replicates)))
        varies = summary.se * np.sqrt(iterations) > _ROUNDING * np.abs(summary.mean)
        columns[f"{name}_assessment_share"] = assessment
        columns[f"{name}_recruitment_share"] = np.maximum(1 - parameters - assessment, 0) * varies
    return columns


def _among_those_at_hand(share: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share of the run's own variance.

    The engine takes the groups for a sample of many more, as a posterior's draws are. Their spread
    among themselves is less: by half, if there are two.
    """
    between = share * (1 - ((weights / weights.sum()) ** 2).sum())
    return between / (between + 1 - share)
