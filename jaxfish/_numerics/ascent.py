"""Maximises a costly function within the unit cube, under constraints, in few evaluations.

Each step is Adam's, on the part of the gradient that the constraints allow. It is then moved to the
nearest point that meets their tangents, which is Newton's method. So the constraints hold closely
long before the steps are small.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Float

Point: TypeAlias = Float[np.ndarray, " parameters"]

_LONGEST_STEP = 0.3  # along any axis; further away, a tangent is not believed
_LEAST_SLOPE = 1e-12  # of a constraint that a step can affect
# The weight of a constraint's shortfall beside a step's length. It is finite, since there may be
# no step that meets the constraints.
_SHORTFALL_WEIGHT = 1e3
_SHORTFALL_DECIMALS = 4  # shortfalls that agree to these rank alike

# A climb ends after two steps in a row that are short and gain little, or after one of no length.
_SETTLED_STEPS = 2
_SETTLED_LENGTH = 0.01
_SETTLED_GAIN = 2e-5  # relative to the value
_NO_LENGTH = 1e-9

_WORTHWHILE_GAIN = 1e-3  # relative to the best value, for a new start
_SAME_PLACE = 0.03  # points this close tell the same


@dataclass(frozen=True)
class Tangent:
    """The linear approximation of a function and of its constraints at a point.

    Attributes:
        at: The point.
        value: The function's value there.
        gradient: The function's gradient there.
        constraints: The value of each constraint. It holds where that is not negative.
        jacobian: The gradient of each constraint.
    """

    at: Point
    value: float
    gradient: Point
    constraints: Float[np.ndarray, " constraints"]
    jacobian: Float[np.ndarray, "constraints parameters"]

    @functools.cached_property
    def _edges(self) -> tuple[Float[np.ndarray, "edges parameters"], Float[np.ndarray, " edges"]]:
        """For each constraint with a slope: the direction away from its edge, and the distance."""
        slopes = np.linalg.norm(self.jacobian, axis=1)
        has_slope = slopes > _LEAST_SLOPE
        normals = self.jacobian[has_slope] / slopes[has_slope, None]
        distances = self.constraints[has_slope] / slopes[has_slope]
        beyond_the_cube = len(self.at)
        return normals, np.clip(distances, -beyond_the_cube, beyond_the_cube)

    def step(self, wish: Point | float) -> Point:
        """The step nearest to the wished one that stays in the cube and meets the constraints.

        If no step meets the constraints, it is the one that comes nearest to them.
        """
        from scipy.optimize import lsq_linear

        normals, distances = self._edges
        edges, parameters = normals.shape
        # A bounded least-squares problem. Its unknowns are the step, and then what each constraint
        # has to spare. Its rows ask for the wished step, and then for each constraint.
        wish_rows = [np.eye(parameters), np.zeros((parameters, edges))]
        constraint_rows = [_SHORTFALL_WEIGHT * normals, -_SHORTFALL_WEIGHT * np.eye(edges)]
        matrix = np.block([wish_rows, constraint_rows])
        target = np.r_[np.broadcast_to(wish, parameters), -_SHORTFALL_WEIGHT * distances]
        lower = np.r_[np.maximum(-self.at, -_LONGEST_STEP), np.zeros(edges)]
        upper = np.r_[np.minimum(1 - self.at, _LONGEST_STEP), np.full(edges, np.inf)]
        solution = lsq_linear(matrix, target, (lower, upper), method="bvls")
        return solution.x[:parameters]

    def rank(self) -> tuple[float, float]:
        """A key that sorts the best point first.

        It looks one step towards the constraints: first at how far they would still be missed, and
        then at the value there.
        """
        step = self.step(0.0)
        shortfall = np.maximum(-self.constraints - self.jacobian @ step, 0).sum()
        return round(shortfall, _SHORTFALL_DECIMALS), -self.value - self.gradient @ step


@functools.cache
def _adam() -> tuple[Callable, Callable]:
    """The compiled functions that start Adam's state and update it."""
    import optax

    # Its memories are short, since there are few steps and no noise.
    adam = optax.scale_by_adam(b1=0.4, b2=0.8, eps=1e-6)
    return jax.jit(adam.init), jax.jit(adam.update)


def climb(
    tangent_at: Callable[[Point, float], Tangent], start: Point, lengths: Sequence[float]
) -> Iterator[Tangent]:
    """Step uphill until the steps gain nothing, and yield the tangent at each point on the way.

    Args:
        tangent_at: Evaluates the function at a point. It is also told the length of the next step.
        start: The first point.
        lengths: About how long each step is. There are no more steps than lengths.
    """
    start_adam, update_adam = _adam()
    with jax.enable_x64(True):
        state = start_adam(start)
    point = start
    settled_steps = 0
    for length in lengths:
        tangent = tangent_at(point, length)
        yield tangent
        uphill = tangent.gradient / max(np.linalg.norm(tangent.gradient), 1e-300)
        allowed = (tangent.step(length * uphill) - tangent.step(0.0)) / length
        with jax.enable_x64(True):
            direction, state = update_adam(allowed, state)
        step = tangent.step(length * np.asarray(direction))
        point = np.clip(point + step, 0, 1)
        settled_steps = settled_steps + 1 if _is_settled(tangent, step) else 0
        has_moved = np.abs(step).max() > _NO_LENGTH
        if settled_steps == _SETTLED_STEPS or not has_moved:
            return


def _is_settled(tangent: Tangent, step: Point) -> bool:
    """Whether a step is short, and changes the value little along every axis."""
    gain = np.abs(tangent.gradient * step).sum()
    return gain <= _SETTLED_GAIN * abs(tangent.value) and np.abs(step).max() < _SETTLED_LENGTH


def promising_edge(
    points: Float[np.ndarray, "tried parameters"],
    values: Float[np.ndarray, " tried"],
    excess: Float[np.ndarray, " tried"],
) -> Point | None:
    """A new point to climb from, on the edge of the constraints. None if none promises a gain.

    The edge lies between any point that meets the constraints and any that exceeds them. A straight
    line between the two estimates where it is, and the value there. Of the places not yet tried,
    the one with the most gain for the length of its line is taken.

    Args:
        points: The points that were tried.
        values: The function's value at each.
        excess: How far each exceeds the constraints. It is negative where there is room.
    """
    inside, outside = np.nonzero((excess[:, None] < 0) & (excess > 0))  # every such pair
    lines = points[outside] - points[inside]
    shares = excess[inside] / (excess[inside] - excess[outside])  # of each line, up to the edge
    edge_values = values[inside] + shares * (values[outside] - values[inside])
    best = values[excess <= 0].max(initial=values.min())
    gains = edge_values - best - _WORTHWHILE_GAIN * abs(best)
    gains_per_length = gains / (_SAME_PLACE + np.linalg.norm(lines, axis=1))
    best_first = np.argsort(-gains_per_length, kind="stable")
    for pair in best_first[: np.count_nonzero(gains > 0)]:
        edge = points[inside[pair]] + shares[pair] * lines[pair]
        distance_to_tried = np.abs(points - edge).max(axis=1).min()
        if distance_to_tried > _SAME_PLACE:
            return edge
    return None


def spread(count: int, size: int) -> Float[np.ndarray, "count size"]:
    """`count` points that cover the cube of `size` dimensions evenly, in opposite pairs.

    They follow Roberts's additive sequence. `scipy.stats.qmc` does not have it, and takes 0.5 s to
    import; its other sequences would start the climbs elsewhere, and so move the tuned values.
    """
    polynomial = [1, *[0] * (size - 1), -1, -1]  # x^(size + 1) - x - 1
    ratio = max(np.roots(polynomial).real)
    multiples = np.arange(1, count + 1)[:, None]
    points = (0.5 + multiples / ratio ** np.arange(1, size + 1)) % 1
    pairs = np.stack([points, 1 - points], axis=1)
    return pairs.reshape(-1, size)[:count]
