"""The error that a posterior's finite number of draws adds to a mean over the iterations.

Iterations that follow one draw are alike, so they are worth less than as many independent ones. How
alike they are shows in the first few iterations of each draw. The draws are taken as independent.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.future.sampler import member_stream

_MOST_COUNTED = 10**6  # iterations from which each draw's share is known well enough
_EACH = 4  # iterations of each draw that show its effect


class DrawLabels(NamedTuple):
    """Which draws the members of a posterior are.

    Attributes:
        draw: The number of each member's draw. Members that are one draw repeated share it.
        stratum: That of each draw's stratum. The strata have set shares, which add no error.
        weights: Those of the members.
    """

    draw: Int[np.ndarray, " members"]
    stratum: Int[np.ndarray, " draws"]
    weights: Float[np.ndarray, " members"]

    @classmethod
    def of(cls, members: Ensemble) -> "DrawLabels | None":
        """There are none if there is only one draw."""
        table = members.parameters[: members.size]
        rows = table.drop(columns="weight").fillna(0).to_numpy(float)
        _, first, draw = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        if len(first) == 1:
            return None
        stratum = table["stratum"].to_numpy()[first] if "stratum" in table else 0 * first
        sizes = np.bincount(stratum)  # a stratum of one draw shows no spread, and joins the largest
        stratum = np.where(sizes[stratum] > 1, stratum, sizes.argmax())
        return cls(draw.ravel(), stratum, table["weight"].to_numpy())


class DrawEffects(NamedTuple):
    """What each draw does to some means, and the variance that all of them add to each."""

    effects: Float[np.ndarray, "... draws"]
    variance: Float[np.ndarray, "..."]


class _Grouping(NamedTuple):
    """How some first iterations fall among the draws."""

    by_draw: Any  # the matrix that sums them by draw
    counts: Int[np.ndarray, "draws 1"]
    of_stratum: Any  # the matrix that sums the draws by stratum
    within: Float[np.ndarray, "draws 1"]  # each draw's share of its stratum


@dataclass(frozen=True, eq=False)
class DrawError:
    """That of a run with this seed and so many iterations."""

    labels: DrawLabels
    seed: int
    iterations: int
    _groupings: dict[int, _Grouping] = field(default_factory=dict, init=False)

    @property
    def enough(self) -> int:
        """How many of the first iterations show the error."""
        return min(_EACH * len(self.labels.stratum), self.iterations)

    def of(self, values: Float[np.ndarray, "... first"]) -> DrawEffects:
        """The error of means, from the values of their first iterations."""
        *shape, count = values.shape
        by_draw, counts, of_stratum, within = self._grouping(count)
        # The iterations go on the first axis. Taking off the first makes a constant exactly 0.
        rows = values.reshape(-1, count).T
        rows = np.subtract(rows, rows[:1], order="C")
        means = by_draw @ rows / np.maximum(counts, 1)
        squares = by_draw @ np.square(rows, out=rows) - counts * means**2
        noise = squares / np.maximum(counts * (counts - 1), 1)  # the variance of each mean

        # Each draw is set against its stratum's mean, of which it is itself a part.
        def in_stratum(terms: np.ndarray) -> np.ndarray:
            return (of_stratum @ terms)[self.labels.stratum]

        departures = means - in_stratum(within * means)
        freedom = np.maximum(1 - in_stratum(within**2), 1e-12)
        noise_of_departures = (1 - 2 * within) * noise + in_stratum(within**2 * noise)
        between = (departures**2 - noise_of_departures) / freedom

        # The usual standard error takes every iteration for a draw of its own.
        weights = self._shares**2 * (counts[:, 0] > 1)
        mean_between = np.maximum(weights @ between / max(weights.sum(), 1e-300), 0)
        repeats = max((self._shares**2).sum() - 1 / self.iterations, 0)
        effects = departures * (self._shares[:, None] * (counts > 0) / np.sqrt(freedom))
        return DrawEffects(effects.T.reshape(*shape, -1), repeats * mean_between.reshape(shape))

    def _grouping(self, count: int) -> _Grouping:
        if count not in self._groupings:
            stratum = self.labels.stratum
            draw = self._draw_of_iteration[:count]
            counts = np.bincount(draw, minlength=len(stratum))
            shares = self._shares * (counts > 0)
            within = shares / np.maximum(np.bincount(stratum, shares), 1e-300)[stratum]
            by_draw, of_stratum = _summing(draw, len(stratum)), _summing(stratum, stratum.max() + 1)
            self._groupings[count] = _Grouping(
                by_draw, counts[:, None], of_stratum, within[:, None]
            )
        return self._groupings[count]

    @cached_property
    def _draw_of_iteration(self) -> Int[np.ndarray, " iterations"]:
        iterations = np.arange(min(self.iterations, _MOST_COUNTED))
        stream = member_stream(self.seed)
        return self.labels.draw[stream.pick(self.labels.weights, iterations)]

    @cached_property
    def _shares(self) -> Float[np.ndarray, " draws"]:
        counts = np.bincount(self._draw_of_iteration, minlength=len(self.labels.stratum))
        return counts / counts.sum()


def _summing(groups: np.ndarray, count: int) -> Any:
    """The sparse matrix that sums rows by their groups, of which there are `count`."""
    from scipy.sparse import csr_array

    rows = np.arange(len(groups))
    return csr_array((np.ones(len(groups)), (groups, rows)), shape=(count, len(groups)))
