"""The shares of a projection's variance: from the assessment, the parameters and recruitment."""

import numpy as np

from jaxfish._engine.summaries import Grouping, Summaries
from jaxfish._population.model import PopulationModel
from jaxfish._projection.simulation import ProjectionDraws

_ROUNDING = 1e-9  # a relative spread below this is none
_REPEATS = 100  # iterations that repeat a replicate, and so show the variance within one


def groupings_of(truth: PopulationModel) -> tuple[Grouping, ...]:
    """The iterations by member, if there are several; and then by replicate, if those differ."""
    groupings = []
    if len(truth.process.weights) > 1:
        groupings.append(Grouping(ProjectionDraws.member, len(truth.process.weights)))
    if truth.stock.replicates is not None and truth.stock.replicates.differ:
        groupings.append(Grouping(ProjectionDraws.replicate, len(truth.stock.replicates)))
    return tuple(groupings)


def iterations_for_shares(truth: PopulationModel) -> int:
    """The fewest iterations from which the assessment's share is estimated."""
    replicates = truth.stock.replicates
    if replicates is None or not replicates.differ:
        return 0
    return len(replicates) + min(len(replicates), _REPEATS)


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
            columns[f"{name}_parameter_share"] = parameters
        if replicates is None:
            continue
        if replicates.differ:
            assessment = _among_those_at_hand(next(between), np.ones(len(replicates)))
        if iterations < iterations_for_shares(truth):
            assessment = np.full_like(assessment, np.nan)
        varies = summary.se * np.sqrt(iterations) > _ROUNDING * np.abs(summary.mean)
        whole = np.fmax(parameters + assessment, 1)  # two estimates can add up to more than 1
        columns[f"{name}_parameter_share"] = parameters / whole
        columns[f"{name}_assessment_share"] = assessment / whole
        columns[f"{name}_recruitment_share"] = (whole - (parameters + assessment)) / whole * varies
    return columns


def _among_those_at_hand(share: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share of the run's own variance.

    The engine takes the groups for a sample of many more, as a posterior's draws are. Their spread
    among themselves is less: by half, if there are two.
    """
    between = share * (1 - ((weights / weights.sum()) ** 2).sum())
    return between / (between + 1 - share)
