"""What a mapping makes of one cell and one chunk of its iterations, and how such parts merge."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxfish._engine.packing import Arrays
from jaxfish._engine.summaries import Summaries, Summary, holds_sums, summed_names
from jaxfish._numerics import order
from jaxfish._numerics.arrays import Values, namespace, rounding


class Windows(NamedTuple):
    """A chunk's sorted values of one quantity around each level, and where those lie."""

    values: Float[np.ndarray, "... kept"]
    spans: order.Spans


class GroupSums(NamedTuple):
    """A chunk's values of one quantity, less an origin, summed by group of iterations."""

    sums: Float[Values, "rows groups"]
    origin: Float[Values, "rows 1"]
    counts: Int[Values, " groups"]


@dataclass(frozen=True)
class Part:
    """All that is kept of one cell and one chunk. All but the sums are by the quantity's name.

    Attributes:
        counts: The number of iterations in each of the chunk's tiles.
        sums: Each record's sums, under its key from `run_kernel`, with the tiles on the first axis.
        values: Every iteration's value.
        quantiles: The finished quantiles, which only a chunk that has all iterations can give.
        windows: What other chunks give instead.
        group_sums: The sums by group, for each grouping.
    """

    counts: Int[np.ndarray, " tiles"]
    sums: Arrays
    values: Arrays = field(default_factory=dict)
    quantiles: Arrays = field(default_factory=dict)
    windows: dict[str, Windows] = field(default_factory=dict)
    group_sums: dict[str, list[GroupSums]] = field(default_factory=dict)

    def sums_to_arrays(self) -> Arrays:
        """The counts and the sums, to send to another process. They give the means and errors."""
        return {"counts": self.counts, **self.sums}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Part":
        """The reverse of `sums_to_arrays`."""
        sums = {key: array for key, array in arrays.items() if holds_sums(key)}
        return cls(arrays["counts"], sums)


def merge_parts(parts: Sequence[Part], levels: Sequence[float]) -> Summaries | None:
    """The summaries of a cell from all its parts, or None if its quantiles need wider windows."""
    quantiles = _merge_quantiles(parts, levels)
    if quantiles is None:
        return None
    counts = np.concatenate([part.counts for part in parts])
    summaries = {}
    for key in parts[0].sums:
        means, errors = means_and_errors(np.concatenate([part.sums[key] for part in parts]), counts)
        for index, name in enumerate(summed_names(key)):
            se = errors[..., index]
            summaries[name] = Summary(
                mean=means[..., index],
                se=se,
                quantiles=quantiles.get(name),
                values=_merge_values(parts, name),
                between=_merge_groups(parts, name, se),
            )
    return summaries


def means_and_errors(
    sums: Float[Values, "tiles ... 3 names"], counts: Int[Values, " tiles"]
) -> tuple[Float[Values, "... names"], Float[Values, "... names"]]:
    """The means and their standard errors, from each tile's sums and its number of iterations."""
    xp = namespace(sums)
    origin, linear, square = xp.moveaxis(sums.astype(float), -2, 0)
    count = xp.expand_dims(counts.astype(float), tuple(range(1, origin.ndim)))
    n = count.sum()
    mean_of_tile = linear / xp.maximum(count, 1)  # a device may have had no iterations
    # From here on, everything is measured from the origin of the first tile.
    shift = origin - origin[0]
    mean = (linear + count * shift).sum(axis=0) / n
    squares_within = square - linear * mean_of_tile
    squares_between = count * (shift + mean_of_tile - mean) ** 2
    squares = xp.maximum((squares_within + squares_between).sum(axis=0), 0)
    return origin[0] + mean, xp.sqrt(squares / (n * xp.maximum(n - 1, 1)))


def _merge_quantiles(parts: Sequence[Part], levels: Sequence[float]) -> Arrays | None:
    """The quantiles of each quantity that has any, or None if some windows are too narrow."""
    quantiles = dict(parts[0].quantiles)
    for name in parts[0].windows:
        merged = order.merged_quantiles(
            kept=[part.windows[name].values for part in parts],
            spans=[part.windows[name].spans for part in parts],
            counts=[part.counts.sum() for part in parts],
            levels=levels,
        )
        if merged is None:
            return None
        quantiles[name] = merged
    return quantiles


def _merge_values(parts: Sequence[Part], name: str) -> np.ndarray | None:
    """Every iteration's value of a quantity, if those were kept."""
    if name not in parts[0].values:
        return None
    return np.concatenate([part.values[name] for part in parts], axis=-1, dtype=float)


def _merge_groups(parts: Sequence[Part], name: str, se: np.ndarray) -> np.ndarray | None:
    """The share of a quantity's variance that lies between groups, if it was summed by group."""
    if name not in parts[0].group_sums:
        return None
    shares = []
    for of_grouping in zip(*(part.group_sums[name] for part in parts), strict=True):
        chunks = GroupSums(*map(np.array, zip(*of_grouping, strict=True)))
        shares.append(merged_share_between(chunks, se))
    return np.array(shares)


def merged_share_between(chunks: GroupSums, se: Float[Values, " rows"]) -> Float[Values, " rows"]:
    """`share_between`, from group sums that have a first axis for the chunks."""
    origins = chunks.origin.astype(float)
    shifted = chunks.sums + chunks.counts[:, None] * (origins - origins[0])
    counts = chunks.counts.sum(axis=0)
    share = share_between(shifted.sum(axis=0), counts, se)
    # A catch that is set is the same in all iterations, but for what its solver leaves.
    is_constant = se * counts.sum() ** 0.5 <= rounding(chunks.origin) * abs(origins[0, :, 0])
    return share * ~is_constant


def share_between(
    sums: Float[Values, "rows groups"], counts: Int[Values, " groups"], se: Float[Values, " rows"]
) -> Float[Values, " rows"]:
    """The share of each row's variance that lies between groups, by a one-way analysis of variance.

    It is 0 for a constant, and NaN unless there are two groups and more iterations than groups.
    SciPy's analysis would need every value, and here there are only the sums.

    Args:
        sums: The sum of each group's values, measured from any origin that a row's groups share.
        counts: The number of iterations in each group.
        se: The standard error of the mean of all iterations.
    """
    xp = namespace(sums)

    def over(values: Values, divisor: Values) -> Values:
        return values / xp.where(divisor > 0, divisor, 1)

    counts = counts.astype(float)
    groups = (counts > 0).sum()
    n = counts.sum()
    squares_total = se**2 * n * (n - 1)
    squares_between = over(sums**2, counts).sum(axis=1) - sums.sum(axis=1) ** 2 / n
    variance_within = over(xp.maximum(squares_total - squares_between, 0), n - groups)
    excess = xp.maximum(over(squares_between, groups - 1) - variance_within, 0)
    variance_between = over(excess * (groups - 1), n - (counts**2).sum() / n)
    share = over(variance_between, variance_between + variance_within)
    return xp.where((groups > 1) & (groups < n), share, xp.nan)
