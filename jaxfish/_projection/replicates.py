"""What the replicates of an assessment add to a projection's tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxfish._base.errors import warn
from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Summaries, SummaryRequest
from jaxfish._numerics.arrays import Values
from jaxfish._population.model import PopulationModel
from jaxfish._projection.plan import PreparedCase, ProjectionPlan
from jaxfish._projection.simulation import ProjectionDraws, outcomes
from jaxfish._recruitment.future.sampler import RecruitmentSampler
from jaxfish._stock.replicate_totals import replicates_of

ABC_PERCENTILES = (5, 50, 95)
# Each replicate's ABC is a mean over the same few iterations. All together are as many as the
# projection's, within these bounds.
_FEWEST_PATHS, _MOST_PATHS = 16_000, 256_000
_FEWEST_EACH = 16
_WIDER = 4  # than usual, are the tiles. In so few years, each call costs more than its work.
_MOST_CELLS = 16  # in a batch
_LOPSIDED = 1.1  # a mean that is this many times the median


class AbcSpread(NamedTuple):
    """Each replicate's ABC, and the least and the most that the rule gave in any iteration."""

    abcs: Float[np.ndarray, " replicates"]
    least: float
    most: float

    def interval(self, abc: float) -> dict[str, float]:
        """The percentiles, once the replicates' mean is the `abc` of the whole projection.

        That scaling must not carry them beyond a cap or a floor of the rule.
        """
        scale = abc / self.abcs.mean() if self.abcs.any() else 0
        scaled = scale * np.percentile(self.abcs, ABC_PERCENTILES)
        bounded = np.clip(scaled, min(self.least, abc), max(self.most, abc))
        return {f"abc_p{level}": each for level, each in zip(ABC_PERCENTILES, bounded, strict=True)}


class ReplicateAbcs:
    """The ABC that each replicate would give, in the cases of one true model.

    The iterations of a projection cannot show it: each replicate has only a few, and those differ
    in their recruitment too. So the years up to the ABC are run again, with every replicate on the
    same random numbers.
    """

    def __init__(self, plan: ProjectionPlan, truth: PopulationModel) -> None:
        self._plan = plan
        self._truth = truth
        self._count = len(replicates_of(truth.stock))
        self._draws: dict[int, Draws] = {}

    def of(self, prepared: PreparedCase) -> Iterator[AbcSpread]:
        """For each of the case's betas."""
        years = self._plan.setup.years.index(prepared.start_year) + 1
        calendar = jax.tree.map(lambda values: values[:years], prepared.simulation.calendar)
        simulation = prepared.simulation._replace(
            calendar=calendar, decade=None, own_points=None, biomass_points={}
        )
        cells = [(simulation, beta) for beta in prepared.betas]
        name = "catch" if calendar.terms.quota is None else "abc"
        request = SummaryRequest(values=(name,), is_noted=False)
        for summaries in grid.run(outcomes, cells, self._draws_of(years), request, _MOST_CELLS):
            abcs = np.asarray(summaries[name].values)[-1].reshape(-1, self._count)
            yield AbcSpread(abcs.mean(axis=0), float(abcs.min()), float(abcs.max()))

    def _draws_of(self, years: int) -> Draws:
        if years not in self._draws:
            plan = self._plan
            paths = min(max(plan.iterations, _FEWEST_PATHS), _MOST_PATHS)
            each = min(max(paths // self._count, _FEWEST_EACH), plan.iterations)
            process = self._truth.on_replicates.process
            sampler = RecruitmentSampler.of(process, years, plan.setup.seed)
            self._draws[years] = replace(
                plan.draws(self._truth),
                sampler=_in_every_replicate,
                source=sampler,
                iterations=each * self._count,
                steps=sampler.values,
                compute=replace(plan.compute, tile_values=_WIDER * plan.compute.tile_values),
            )
        return self._draws[years]


def _in_every_replicate(
    sampler: RecruitmentSampler, paths: Int[Values, " width"]
) -> ProjectionDraws:
    """The first iteration in each replicate, then the second in each, and so on."""
    assert sampler.process.replicates is not None
    iterations, replicate = divmod(paths, sampler.process.replicates.count)
    return ProjectionDraws(iterations, sampler.draw(iterations, replicate))


def warn_if_lopsided(rows: list[dict[str, float]]) -> None:
    """The ABC is a mean, and so rises with the largest replicates. `rows` are of its table."""
    ratios = [row["abc"] / row["abc_p50"] for row in rows if row.get("abc_p50", 0) > 0]
    if max(ratios, default=0) > _LOPSIDED:
        warn(
            f"The ABC is the mean over the replicates, and is up to {max(ratios):.3g} times their "
            "median, abc_p50: the largest replicates raise it. Compare it with the ABC of a run "
            "without replicates."
        )


def variances_from_replicates(
    summaries: Summaries,
    shares: dict[str, np.ndarray],
    spread: AbcSpread | None,
    truth: PopulationModel,
    iterations: int,
) -> dict[str, np.ndarray]:
    """What a finite sample of replicates adds to the variance of some means.

    The usual standard error takes every iteration for a replicate of its own.
    """
    replicates = truth.stock.replicates
    if replicates is None or not replicates.is_sample or not 1 < len(replicates) < iterations:
        return {}
    # The spread of the replicates at hand is a little less than that of all that could be drawn.
    repeats = (1 / len(replicates) - 1 / iterations) * len(replicates) / (len(replicates) - 1)
    variances = {}
    for name, summary in summaries.items():
        if f"{name}_assessment_share" in shares:
            total = summary.se**2 * iterations
            share = np.nan_to_num(shares[f"{name}_assessment_share"], nan=1)
            variances[name] = repeats * total * share
    if spread is not None and "abc" in summaries:
        variances["abc"] = np.full_like(summaries["abc"].se, repeats * spread.abcs.var())
    return variances
