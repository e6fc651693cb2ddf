"""Climbs a costly function within the unit cube, under constraints, in few evaluations.

Each step is Adam's, on the part of the gradient that the constraints allow. It is then moved to the nearest point that
meets their tangents, which is Newton's method: so the constraints hold closely long before the steps are small.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax
import numpy as np
from jaxtyping import Float

Point: TypeAlias = Float[np.ndarray, " parameters"]

_REACH = 0.3  # of one step, beyond which a tangent is not believed
_FIRMNESS = 1e3  # the weight of a constraint's shortfall beside a step's length. It is finite, since none may be met
_SETTLED, _WORTHWHILE = 2e-5, 1e-3  # relative gains: of a step, and of a new start
_SAME = 0.03  # points this close tell the same


@dataclass(frozen=True)
class Tangent:
    """A function and its constraints near a point. A constraint holds where it is not negative."""

    at: Point
    value: float
    gradient: Point
    constraints: Float[np.ndarray, " constraints"]
    jacobian: Float[np.ndarray, "constraints parameters"]

    @functools.cached_property
    def _walls(self) -> tuple[Float[np.ndarray, "walls parameters"], Float[np.ndarray, " walls"]]:
        """The direction away from the edge of each constraint that has a slope, and the distance from it."""
        lengths = np.linalg.norm(self.jacobian, axis=1)
        moves, size = lengths > 1e-12, len(self.at)
        return self.jacobian[moves] / lengths[moves, None], np.clip(
            self.constraints[moves] / lengths[moves], -size, size
        )

    def step(self, wish: Point | float) -> Point:
        """The one nearest to the wish that stays in the cube and meets the constraints, or comes nearest to them."""
        from scipy.optimize import lsq_linear

        normals, distances = self._walls
        count, size = normals.shape
        # The further unknowns are what each constraint has to spare.
        matrix = np.block([[np.eye(size), np.zeros((size, count))], [_FIRMNESS * normals, -_FIRMNESS * np.eye(count)]])
        low, high = np.maximum(-self.at, -_REACH), np.minimum(1 - self.at, _REACH)
        bounds = np.r_[low, np.zeros(count)], np.r_[high, np.full(count, np.inf)]
        return lsq_linear(matrix, np.r_[wish + 0 * low, -_FIRMNESS * distances], bounds, method="bvls").x[:size]

    def rank(self) -> tuple[float, float]:
        """Lower is better: how far the constraints would be missed after a step towards them, and the value lost."""
        step = self.step(0.0)
        return round(
            np.maximum(-self.constraints - self.jacobian @ step, 0).sum(), 4
        ), -self.value - self.gradient @ step


@functools.cache
def _adam() -> tuple[Callable[..., Any], Callable[..., Any]]:
    import optax

    adam = optax.scale_by_adam(b1=0.4, b2=0.8, eps=1e-6)  # short memories, since there are few steps and no noise
    return jax.jit(adam.init), jax.jit(adam.update)


def climb(tangent_at: Callable[[Point, float], Tangent], start: Point, lengths: Sequence[float]) -> Iterator[Tangent]:
    """Steps of about these lengths, until they gain nothing. `tangent_at` is told the length of the next."""
    (begin, update), at, calm = _adam(), start, 0
    with jax.enable_x64(True):
        state = begin(start)
    for length in lengths:
        yield (tangent := tangent_at(at, length))
        uphill = tangent.gradient / max(np.linalg.norm(tangent.gradient), 1e-300)
        with jax.enable_x64(True):
            direction, state = update((tangent.step(length * uphill) - tangent.step(0.0)) / length, state)
        step = tangent.step(length * np.asarray(direction))
        is_calm = np.abs(tangent.gradient * step).sum() <= _SETTLED * abs(tangent.value) and np.abs(step).max() < 0.01
        at, calm = np.clip(at + step, 0, 1), (calm + 1) * is_calm
        if calm == 2 or not np.abs(step).max() > 1e-9:
            return


def promising_edge(
    points: Float[np.ndarray, "tried parameters"], values: np.ndarray, excess: np.ndarray
) -> Point | None:
    """Between a point that meets the constraints and one with some `excess` over them lies their edge. Of the places
    not yet tried, this is the one where a straight line promises the most gain for its length, if any does."""
    inside, outside = np.nonzero((excess[:, None] < 0) & (excess > 0))
    best = values[excess <= 0].max(initial=values.min())
    shares, spans = excess[inside] / (excess[inside] - excess[outside]), points[outside] - points[inside]
    gains = values[inside] + shares * (values[outside] - values[inside]) - best - _WORTHWHILE * abs(best)
    order = np.argsort(-gains / (_SAME + np.linalg.norm(spans, axis=1)), kind="stable")[: (gains > 0).sum()]
    edges = (points[inside[pair]] + shares[pair] * spans[pair] for pair in order)
    return next((edge for edge in edges if np.abs(points - edge).max(axis=1).min() > _SAME), None)


def spread(count: int, size: int) -> Float[np.ndarray, "count size"]:
    """Points that cover the cube evenly, in opposite pairs: Roberts's additive sequence."""
    ratio = max(np.roots([1, *[0] * (size - 1), -1, -1]).real)
    points = (0.5 + np.arange(1, count + 1)[:, None] / ratio ** np.arange(1, size + 1)) % 1
    return np.stack([points, 1 - points], axis=1).reshape(-1, size)[:count]
