"""The reference points of any hockey stick on a delay-difference model, from a table.

Every amount scales with b, so for one model a refit's points depend on three numbers alone: a, sd
and rho. They are searched for at the nodes of a grid, and interpolated. That takes the place of a
search in every replicate.
"""

import itertools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._base import progress
from jaxfish._closed_loop.constant_f import ConstantFSearch, MsyPoints, StochasticStock
from jaxfish._closed_loop.delay_difference import Curve, DelayDifference
from jaxfish._numerics.pytree import Pytree

NODES = (
    # The logarithm of the relative slope, which is a x the unfished SSB per recruit.
    np.r_[-0.6, -0.3, np.arange(0, 2.8, 0.175), 2.8, 3.1, 3.4, 3.8, 4.4, 5.2],
    # The spread, which is the sd of the deviations and not of their innovations.
    np.array([0.05, 0.25, 0.4, 0.55, 0.7, 0.85, 1.05, 1.3, 1.7]),
    # rho.
    np.array([-0.6, -0.3, 0, 0.3, 0.5, 0.65, 0.8, 0.92]),
)
_SEARCH_STEPS = 13  # they find Fmsy to within 1 %


class PointsTable(Pytree):
    """The points of one model at every node, for curves whose deterministic unfished SSB is 1."""

    nodes: tuple[np.ndarray, ...]
    points: MsyPoints  # each has the axes (slopes, spreads, rhos)

    def __call__(self, model: DelayDifference, curve: Curve, sd: Array, rho: Array) -> MsyPoints:
        """The points of a hockey stick. Beyond the nodes, the nearest ones stand in."""
        relative_slope = curve.a * model.ssb_per_recruit(0)
        coordinates = (jnp.log(relative_slope), sd / jnp.sqrt(1 - rho**2), rho)
        fractional_index = [
            jnp.interp(coordinate, nodes, jnp.arange(len(nodes), dtype=float))
            for coordinate, nodes in zip(coordinates, self.nodes, strict=True)
        ]

        def interpolate(values: Array) -> Array:
            return jax.scipy.ndimage.map_coordinates(values, fractional_index, 1, "nearest")

        relative = jax.tree.map(interpolate, self.points)
        # The curve's unfished SSB is its relative slope x b. All but Fmsy scale with that.
        scaled = jax.tree.map(lambda amount: amount * relative_slope * curve.b, relative)
        return scaled._replace(f_msy=relative.f_msy)


def hockey_sticks(
    model: DelayDifference, log_slopes: np.ndarray, spread: float, rho: float
) -> StochasticStock:
    """A stock with a variant for each log relative slope, each with an unfished SSB of 1."""
    slopes = np.exp(log_slopes)
    curve = Curve("hockey_stick", slopes / model.ssb_per_recruit(0), 1 / slopes)
    innovation_sd = spread * np.sqrt(1 - rho**2)
    return StochasticStock(model, curve, float(innovation_sd), float(rho))


def tabulate(models: Sequence[DelayDifference], iterations: int, seed: int) -> list[PointsTable]:
    """Search for the points at every node, and give a table for each model."""
    log_slopes, spreads, rhos = NODES
    by_rho = []
    for rho in progress.track("Tabulating reference points", rhos, len(rhos)):
        stocks = [
            hockey_sticks(model, log_slopes, spread, rho)
            for model, spread in itertools.product(models, spreads)
        ]
        by_rho.append(ConstantFSearch(stocks, iterations, seed).points(_SEARCH_STEPS))

    def stack(*of_each_rho: np.ndarray) -> np.ndarray:
        """To the axes (models, slopes, spreads, rhos)."""
        shape = (len(models), len(spreads), len(log_slopes), len(rhos))
        return np.stack(of_each_rho, axis=-1).reshape(shape).swapaxes(1, 2)

    points = jax.tree.map(stack, *by_rho)
    return [PointsTable(NODES, points.at(row)) for row in range(len(models))]
