"""Delay-difference stocks at a set F: their stochastic reference points, and the Fs that give them a history.

Every search runs on many stocks at once. Arrays have the axes (stocks, variants), where a stock's variants differ only
in their curve's parameters or their F, and share a cell of the grid.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._closed_loop.delay_difference import Curve, DelayDifference, Fished
from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._numerics.search import bracketed_root, golden_minimum
from jaxfish._recruitment.future.deviations import Lognormal
from jaxfish._reference_points.search import GENERATIONS, USUAL_LEVELS

FIRST_YEARS, LATER_YEARS = 10, 40  # of a history: down to SBmsy, and on to its end
_AT_ONCE = 4  # years in one pass over the memory
_LOG_F = np.log([0.002, 0.95])  # the range of every search


class Population(Pytree):
    """It starts from an unfished equilibrium at an SSB of 1."""

    model: DelayDifference
    curve: Curve  # with a and b for each variant
    sd: Values
    rho: Values

    @classmethod
    def of(
        cls, model: DelayDifference, curve: Curve, sd: float, rho: float, variants: int
    ) -> "Population":
        """With so many variants that are alike."""
        return cls(model, jax.tree.map(lambda value: np.full(variants, value), curve), sd, rho)

    @property
    def horizon(self) -> int:
        return round(GENERATIONS * self.model.generation_time)


class Points(Pytree):
    f_msy: Values
    msy: Values
    target: Values
    limit: Values
    ban: Values
    unfished: Values


def _factors(
    source: tuple[Lognormal, RandomStream, Values], iterations: Values
) -> Float[Values, "years width"]:
    errors, stream, steps = source
    return namespace(iterations).exp(errors.draw(stream, steps, iterations))


def _last_year(
    cell: tuple[Population, Array, Array, Array], factors: Array, record: Recorder
) -> list[Record]:
    population, first_f, later_f, years = cell
    model, curve = population.model, jax.tree.map(lambda values: values[:, None], population.curve)

    def year(step: Array, last: Fished) -> Fished:
        f = jnp.where(step < FIRST_YEARS, first_f, later_f)[:, None]
        return model.fish(last, model.biomass(last, curve(last.ssb) * factors[step]), f)

    def several_years(block: Array, last: Fished) -> Fished:
        for step in range(_AT_ONCE):
            last = year(odd + _AT_ONCE * block + step, last)
        return last

    start = jnp.ones((len(first_f), factors.shape[1]))
    odd = years % _AT_ONCE
    last = jax.lax.fori_loop(0, odd, year, Fished(start, start, 0 * start[:, :1]))
    last = jax.lax.fori_loop(0, years // _AT_ONCE, several_years, last)
    return [jax.vmap(record)({"ssb": last.ssb})]


@dataclass
class Harvested:
    populations: Sequence[Population]
    iterations: int
    seed: int

    def __post_init__(self) -> None:
        years = max(FIRST_YEARS + LATER_YEARS, *(each.horizon for each in self.populations))
        self._shape = len(self.populations), len(self.populations[0].curve.a)
        size, stream = (
            (self.iterations, self._shape[1], years, compute.current().in_float64()),
            RandomStream.of(self.seed, "inner"),
        )
        draws = {
            errors: Draws(_factors, (Lognormal(*errors, 0.0, 0.0), stream, np.arange(years)), *size)
            for errors in {(each.sd, each.rho) for each in self.populations}
        }
        self._draws = [draws[each.sd, each.rho] for each in self.populations]

    def points(self, steps: int) -> Points:
        """Means at the horizon. `steps` of golden section each narrow Fmsy by 38 %.

        Where no F brings the catch down to a share of MSY, the limit is the SSB at the highest F, and the ban is 0.
        """

        def ssb(f: np.ndarray) -> np.ndarray:
            return self._ssb(f, f, None)

        def log_catch(log_f: np.ndarray) -> np.ndarray:
            f = np.exp(log_f)
            return np.log(np.maximum(ssb(f) * f / (1 - f), 1e-300))

        lowest, highest = (np.full(self._shape, end) for end in _LOG_F)
        best, least = golden_minimum(lambda log_f: -log_catch(log_f), lowest, highest, steps)
        at_highest, levels = log_catch(highest), {}
        for name, definition in USUAL_LEVELS.items():
            level = np.log(definition["msy"]) - least

            def excess(log_f: np.ndarray, level: np.ndarray = level) -> np.ndarray:
                return np.arcsinh(
                    log_catch(log_f) - level
                )  # squashed, since the catch plunges past the crash

            ends = np.arcsinh(-least - level), np.arcsinh(at_highest - level)
            f = np.exp(self._root(excess, (best, highest), ends, 2e-3))
            levels[name] = np.exp(level) * (1 - f) / f
        limit = np.where(
            np.isnan(levels["limit"]), np.exp(at_highest) * (np.exp(-highest) - 1), levels["limit"]
        )
        f_msy, msy = np.exp(best), np.exp(-least)
        return Points(
            f_msy,
            msy,
            msy * (1 - f_msy) / f_msy,
            limit,
            np.nan_to_num(levels["ban"]),
            ssb(0 * best),
        )

    def histories(self, ssb_msy: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The F that takes the mean SSB to SBmsy in the first years, and the F that then takes it to these multiples
        of SBmsy. That is 0 where even no fishing leaves less."""

        def f_for(ssb_at: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray) -> np.ndarray:
            def excess(f: np.ndarray) -> np.ndarray:
                return np.arcsinh(np.log(np.maximum(ssb_at(f), 1e-300) / wanted))

            bounds = np.zeros(self._shape), np.full(self._shape, np.exp(_LOG_F[1]))
            values = excess(bounds[0]), excess(bounds[1])
            found = self._root(excess, bounds, values, 1e-7)
            return np.where(np.isnan(found), np.where(values[0] > 0, bounds[1], 0), found)

        first = f_for(lambda f: self._ssb(f, f, FIRST_YEARS), ssb_msy)
        return first, f_for(
            lambda f: self._ssb(first, f, FIRST_YEARS + LATER_YEARS), ssb_msy * ends
        )

    def _ssb(self, first_f: np.ndarray, later_f: np.ndarray, years: int | None) -> np.ndarray:
        """The mean after so many years, by default at the horizon. A stock whose Fs are all NaN is not run."""
        rows, means = (
            np.flatnonzero(~np.isnan(later_f).all(axis=1)).tolist(),
            np.full(self._shape, np.nan),
        )
        cells = [
            (each := self.populations[row], first_f[row], later_f[row], years or each.horizon)
            for row in rows
        ]
        for row, result in zip(
            rows, grid.run(_last_year, cells, [self._draws[row] for row in rows]), strict=True
        ):
            means[row] = result["ssb"].mean
        return means

    def _root(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        ends: tuple[np.ndarray, ...],
        values: tuple[np.ndarray, ...],
        tolerance: float,
    ) -> np.ndarray:
        def of_open(positions: np.ndarray, which: np.ndarray) -> np.ndarray:
            everywhere = np.full(self._shape, np.nan)
            everywhere.flat[which] = positions
            return function(everywhere).flat[which]

        (low, high), (at_low, at_high) = (map(np.ravel, pair) for pair in (ends, values))
        return bracketed_root(of_open, (low, high), (at_low, at_high), tolerance).reshape(
            self._shape
        )
