"""The state of the stock after many years at a constant F, and its gradient in that F."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxfish._engine import grid
from jaxfish._engine.arrays import Values, once
from jaxfish._engine.pytree import Pytree
from jaxfish._engine.summaries import Record, Summary
from jaxfish._projection.model import AssessedYear, Model
from jaxfish._projection.year import Dynamics, State, as_columns
from jaxfish._recruitment.process import Chance, RecruitmentDraws
from jaxfish._stock.future import LifeHistory

SHARP = 1e-12  # a smoothness that leaves the hockey stick as it is, to rounding, yet with a gradient at its corner


class ConstantF(Pytree):
    dynamics: Dynamics
    start: AssessedYear
    life: LifeHistory  # of each year up to the horizon
    current_f: Float[Values, " ages"]

    def at_horizon(self, multiple: Array, smoothness: Array, draws: RecruitmentDraws) -> dict[str, Array]:
        draws, f = draws._replace(curves=draws.curves.rounded(smoothness)), multiple * self.current_f[:, None]

        def year(step: Values, carry: tuple[State, Array | None]) -> tuple[Any, dict[str, Array]]:
            state, shift = carry
            life = jax.tree.map(lambda trait: trait[step], as_columns(self.life))
            recruits, shift = draws.recruit(step, self.dynamics.parents(state, life), shift)
            population = self.dynamics.begin_year(state, life, recruits)
            catch, state = self.dynamics.end_year(state, population, f)
            return (state, shift), {
                "ssb": population.ssb,
                "catch": catch,
                "recruits": population.recruits,
                "biomass": population.biomass(life.weight),
                "catch_biomass": population.biomass(life.catch_weight),
            }

        last = len(draws.factor) - 1
        _, state = self.start.end(self.dynamics, draws.factor.shape[-1])
        carry = jax.lax.fori_loop(0, last, lambda *both: year(*both)[0], (state, draws.no_shift))
        return year(last, carry)[1]


def _with_slope(cell: tuple[ConstantF, Array, Array], draws: RecruitmentDraws, record: grid.Recorder) -> list[Record]:
    """Forward mode: for one parameter it is several times cheaper than reverse mode, and stores no tape."""
    run, multiple, smoothness = cell
    values, slopes = jax.jvp(lambda x: run.at_horizon(x, smoothness, draws), (multiple,), (multiple,))
    return [record(once({**values, "catch_slope": slopes["catch"]}))]  # d catch / d log F


class LongRun:
    """Evaluates multiples of current F, all on the same random numbers."""

    def __init__(self, model: Model, horizon: int, iterations: int, seed: int) -> None:
        start = model._start.remembering(model.stock.recruit_age)
        self._run = grid.to_device(
            ConstantF(model._dynamics, start, model._life.rows(np.arange(horizon)), model.current_f)
        )
        tiling = grid.Tiling.of(iterations, rows=len(model.stock.ages))
        self._draws = grid.draw(Chance.draw, Chance.of(model._process, horizon, seed), tiling)
        self.has_corner = "hockey_stick" in model._process.curves.names
        self.is_random = bool(np.ptp(np.asarray(self._draws.tiles[0].factor)[-1]))

    def __call__(self, multiples: Sequence[float] | np.ndarray, smoothness: float = SHARP) -> list[dict[str, Summary]]:
        cells = [(self._run, np.float64(multiple), np.float64(smoothness)) for multiple in multiples]
        return list(grid.run(_with_slope, cells, self._draws))

    def mean(self, name: str, multiples: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.array([summaries[name].mean for summaries in self(multiples)])
