"""Runs the searches and the loops of an evaluation, at the sizes that the user has asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jaxfish._base import checks, limits, progress
from jaxfish._closed_loop import loop
from jaxfish._closed_loop.constant_f import ConstantFSearch, MsyPoints, StochasticStock
from jaxfish._closed_loop.delay_difference import DelayDifference
from jaxfish._closed_loop.points_table import PointsTable, tabulate
from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Summary
from jaxfish._numerics.random import RandomStream

TRUE_SEARCH_STEPS = 32  # of golden section, for a true Fmsy
_TRUE_ITERATIONS = 10  # of a search on a true stock, for each inner iteration
_STATE_VALUES = 200  # about what one replicate holds in the kernel, so that few make a tile
_REPLICATES_IN_A_BATCH = 6400  # between two reports of progress


@dataclass(frozen=True)
class LoopSimulation:
    """How much an evaluation simulates, and from which seed."""

    replicates: int
    inner_iterations: int
    seed: int

    @classmethod
    def of(cls, replicates: object, inner_iterations: object, seed: object) -> "LoopSimulation":
        """Check the arguments of these names."""
        most = limits.INNER_ITERATIONS
        return cls(
            checks.integer(replicates, "replicates", at_least=1, at_most=most),
            checks.integer(inner_iterations, "inner_iterations", at_least=1, at_most=most),
            checks.integer(seed, "seed", at_least=0, at_most=limits.SEED),
        )

    def true_search(self, stocks: Sequence[StochasticStock]) -> ConstantFSearch:
        """The searches on true stocks, which get more iterations than those of the managers."""
        return ConstantFSearch(stocks, _TRUE_ITERATIONS * self.inner_iterations, self.seed)

    def true_points(self, stocks: Sequence[StochasticStock]) -> MsyPoints:
        """The true reference points, with the axes (stocks, variants)."""
        return self.true_search(stocks).points(TRUE_SEARCH_STEPS)

    def points_tables(self, models: Sequence[DelayDifference]) -> list[PointsTable]:
        """For each model, the table from which the managers read the points of their fits."""
        return tabulate(models, self.inner_iterations, self.seed)

    def draws(self, stock_name: str, years: int) -> Draws:
        """The random numbers of one stock. Every rule and scenario on it meets the same."""
        streams = tuple(
            RandomStream.of(self.seed, f"{stock_name} {purpose}")
            for purpose in loop.RANDOM_PURPOSES
        )
        return Draws(
            loop.standard_normals,
            (streams, np.arange(years)),
            self.replicates,
            _STATE_VALUES,
            len(streams) * years,
            compute.current().in_float64(),
        )

    def run(
        self, loops: Sequence[loop.ManagementLoop], draws: Sequence[Draws]
    ) -> Iterator[dict[str, Summary]]:
        """The summaries of each loop over its replicates, in order. Each has its own draws."""
        batch_size = max(_REPLICATES_IN_A_BATCH // self.replicates, 1)
        results = grid.run(loop.run_replicates, loops, draws, most_cells=batch_size)
        return progress.track("Running the management loop", results, len(loops))
