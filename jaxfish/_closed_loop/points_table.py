"""The reference points of any hockey stick on a delay-difference model, from a table.

Every amount scales with b, so for one model a refit's points depend on three numbers alone: a, sd and rho. They are
searched for at the nodes of a grid, and interpolated. That takes the place of a search in every replicate.
"""

import itertools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._base import progress
from jaxfish._closed_loop.delay_difference import Curve, DelayDifference
from jaxfish._closed_loop.harvested import Harvested, Points, Population
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree

# log(a x unfished SSB per recruit); the sd of the deviations, not of their innovations; and rho.
NODES = (
    np.r_[-0.6, -0.3, np.arange(0, 2.8, 0.175), 2.8, 3.1, 3.4, 3.8, 4.4, 5.2],
    np.array([0.05, 0.25, 0.4, 0.55, 0.7, 0.85, 1.05, 1.3, 1.7]),
    np.array([-0.6, -0.3, 0, 0.3, 0.5, 0.65, 0.8, 0.92]),
)
_STEPS = 13  # of the search for Fmsy: to within 1 %


class PointsTable(Pytree):
    nodes: tuple[Values, ...]
    points: Points  # over the nodes, for a curve whose deterministic unfished SSB is 1

    def __call__(self, model: DelayDifference, curve: Curve, sd: Array, rho: Array) -> Points:
        """Beyond the nodes, the nearest ones stand in."""
        slope = curve.a * model.ssb_per_recruit(0)
        place = jnp.log(slope), sd / jnp.sqrt(1 - rho**2), rho
        index = [
            jnp.interp(x, nodes, jnp.arange(len(nodes), dtype=float))
            for x, nodes in zip(place, self.nodes, strict=True)
        ]
        found = jax.tree.map(
            lambda values: jax.scipy.ndimage.map_coordinates(values, index, 1, "nearest"),
            self.points,
        )
        return jax.tree.map(lambda amount: amount * slope * curve.b, found)._replace(
            f_msy=found.f_msy
        )


def hockey_sticks(
    model: DelayDifference, log_slopes: np.ndarray, spread: float, rho: float
) -> Population:
    slopes = np.exp(log_slopes)
    curve = Curve("hockey_stick", slopes / model.ssb_per_recruit(0), 1 / slopes)
    return Population(model, curve, float(spread * np.sqrt(1 - rho**2)), float(rho))


def tabulate(models: Sequence[DelayDifference], iterations: int, seed: int) -> list[PointsTable]:
    slopes, spreads, rhos = NODES
    parts = []
    for rho in progress.track("Tabulating reference points", rhos, len(rhos)):
        stocks = [
            hockey_sticks(model, slopes, spread, rho)
            for model, spread in itertools.product(models, spreads)
        ]
        parts.append(Harvested(stocks, iterations, seed).points(_STEPS))
    shape = len(models), len(spreads), len(slopes), len(rhos)
    whole = jax.tree.map(lambda *values: np.stack(values, -1).reshape(shape).swapaxes(1, 2), *parts)
    return [
        PointsTable(NODES, jax.tree.map(lambda values, row=row: values[row], whole))
        for row in range(len(models))
    ]
