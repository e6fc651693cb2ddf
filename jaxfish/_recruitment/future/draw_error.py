"""The error that a posterior's finite number of draws adds to a mean over the iterations.

Iterations that follow one draw are alike, so they are worth less than as many independent ones. How
alike they are shows in the first few iterations of each draw. The draws are taken as independent.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.future.process import member_stream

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


@dataclass(frozen=True, eq=False)
class DrawError:
    """That of a run with this seed and so many iterations."""

    labels: DrawLabels
    seed: int
    iterations: int

    @property
    def enough(self) -> int:
        """How many of the first iterations show the error."""
        return min(_EACH * len(self.labels.stratum), self.iterations)

    def of(self, values: Float[np.ndarray, "... first"]) -> DrawEffects:
        """The error of means, from the values of their first iterations."""
        draw = self._draw_of_iteration[: values.shape[-1]]
        draw_count = len(self._shares)
        counts = np.bincount(draw, minlength=draw_count)
        values = values - values[..., :1]  # which makes a constant exactly 0
        means = _sums(values, draw, draw_count) / np.maximum(counts, 1)
        squares = _sums(values**2, draw, draw_count) - counts * means**2
        noise = squares / np.maximum(counts * (counts - 1), 1)  # the variance of each mean

        # Each draw is set against its stratum's mean, of which it is itself a part.
        stratum = self.labels.stratum
        strata = stratum.max() + 1
        shares = self._shares * (counts > 0)
        within = shares / np.maximum(np.bincount(stratum, shares), 1e-300)[stratum]
        departures = means - _sums(within * means, stratum, strata)[..., stratum]
        freedom = np.maximum(1 - np.bincount(stratum, within**2), 1e-12)[stratum]
        noise_of_mean = _sums(within**2 * noise, stratum, strata)[..., stratum]
        between = (departures**2 - (1 - 2 * within) * noise - noise_of_mean) / freedom

        # The usual standard error takes every iteration for a draw of its own.
        weights = shares**2 * (counts > 1)
        mean_between = between @ weights / max(weights.sum(), 1e-300)
        repeats = max((self._shares**2).sum() - 1 / self.iterations, 0)
        return DrawEffects(
            shares * departures / np.sqrt(freedom), np.maximum(mean_between, 0) * repeats
        )

    @cached_property
    def _draw_of_iteration(self) -> Int[np.ndarray, " iterations"]:
        iterations = np.arange(min(self.iterations, _MOST_COUNTED))
        stream = member_stream(self.seed)
        return self.labels.draw[stream.pick(self.labels.weights, iterations)]

    @cached_property
    def _shares(self) -> Float[np.ndarray, " draws"]:
        counts = np.bincount(self._draw_of_iteration, minlength=len(self.labels.stratum))
        return counts / counts.sum()


def _sums(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """The sums by group along the last axis."""
    order = np.argsort(groups, kind="stable")
    present, starts = np.unique(groups[order], return_index=True)
    sums = np.zeros((*values.shape[:-1], count))
    sums[..., present] = np.add.reduceat(values[..., order], starts, axis=-1)
    return sums
