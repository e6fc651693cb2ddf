"""Exact quantiles of more values than are ever held at once.

The iterations come in chunks that are samples of one distribution, so a quantile of them all lies
close to that of each chunk. A chunk therefore keeps only a window of its sorted values around each
level. The windows together give the exact answer, and show whether they do. In the rare case that
they do not, the caller asks again for whole chunks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from jaxfish._numerics.arrays import Values, namespace

Spans: TypeAlias = Int[np.ndarray, "levels 2"]  # the first rank and the size of each window

REACH = 6.0  # of a window on each side, in standard errors of the rank
_SPARE_RANKS = 8  # in every window, for the levels near 0 and 1, whose standard error is small


class Interpolation(NamedTuple):
    """The value at a fractional rank, and the values at the whole ranks on either side."""

    value: Values
    below: Values
    above: Values


def quantiles(
    values: Float[np.ndarray, "... iterations"], levels: Sequence[float]
) -> Float[np.ndarray, "levels ..."]:
    """Quantiles along the last axis, interpolated linearly. The values are reordered in place."""
    count = values.shape[-1]
    positions = np.multiply(levels, count - 1).tolist()
    ranks = sorted(set(map(int, positions)))
    # NumPy selects among integers faster, and those of floats above 0 are in the same order.
    keys = values.view(f"i{values.itemsize}")
    _put_in_place(keys, ranks)
    if keys[..., : ranks[0] + 1].min() < 0:
        _put_in_place(values, ranks)
    found = []
    for position in positions:
        rank = int(position)
        stop = next((other + 1 for other in ranks if other > rank), count)
        above = values[..., min(rank + 1, count - 1) : stop].min(axis=-1)
        found.append(between(values[..., rank].astype(float), above, position % 1))
    return np.array(found)


def _put_in_place(values: np.ndarray, ranks: list[int]) -> None:
    """Put the values of these rising ranks where sorting would, with the others between them.

    NumPy uses vector instructions for one rank at a time, but not for several.
    """
    if not ranks:
        return
    rank = min(ranks, key=lambda each: abs(2 * each - values.shape[-1]))  # the most central
    middle = ranks.index(rank)
    values.partition(rank)
    _put_in_place(values[..., :rank], ranks[:middle])
    _put_in_place(values[..., rank + 1 :], [other - rank - 1 for other in ranks[middle + 1 :]])


def at_rank(ordered: Values, position: Values, skipped: int = 0) -> Interpolation:
    """Interpolate sorted values at a fractional rank. The lowest `skipped` values are not there."""
    xp = namespace(position)
    rank_below = xp.floor(position)
    rank_above = xp.ceil(position)
    below = ordered[..., rank_below.astype(int) - skipped]
    above = ordered[..., rank_above.astype(int) - skipped]
    return Interpolation(between(below, above, position % 1), below, above)


def between(below: Values, above: Values, fraction: Values) -> Values:
    return below + (above - below) * fraction


def windows(levels: Sequence[float], count: int, width: int, reach: float) -> Spans:
    """Where the window around each level lies among the sorted values of a chunk.

    Args:
        levels: The levels of the quantiles.
        count: The number of values in the chunk.
        width: The number to which they are padded. The sizes depend on this and not on `count`.
        reach: How far a window reaches on each side, in standard errors of the rank.
    """
    spans = []
    for level in levels:
        standard_error = math.sqrt(width * level * (1 - level))
        size = int(min(2 * reach * standard_error + _SPARE_RANKS, width))
        centred = round(level * (count - 1)) - size // 2
        first = max(min(centred, count - size), 0)
        spans.append((first, size))
    return np.array(spans, dtype=int)


def ranks(spans: Spans) -> Int[np.ndarray, " kept"]:
    """The ranks in all the windows, one window after another."""
    return np.concatenate([np.arange(first, first + size) for first, size in spans])


def merged_quantiles(
    kept: Sequence[Float[np.ndarray, "... kept"]],
    spans: Sequence[Spans],
    counts: Sequence[int],
    levels: Sequence[float],
) -> Float[np.ndarray, "levels ..."] | None:
    """The quantiles of all chunks together, or None if one may lie outside some chunk's window.

    Args:
        kept: Each chunk's sorted values at its `ranks`.
        spans: Each chunk's `windows`.
        counts: Each chunk's number of values.
        levels: The levels that the windows were made for.
    """
    found = []
    for index, level in enumerate(levels):
        chunks = zip(kept, spans, counts, strict=True)
        around_level = [_Window.cut(values, span, count, index) for values, span, count in chunks]
        quantile = _at_merged_rank(around_level, level * (sum(counts) - 1))
        if quantile is None:
            return None
        found.append(quantile)
    return np.array(found)


class _Window(NamedTuple):
    """One chunk's sorted values around one level, and how many of its values lie on each side."""

    values: Float[np.ndarray, "... size"]
    lower_count: int
    higher_count: int

    @classmethod
    def cut(cls, kept: np.ndarray, spans: Spans, count: int, index: int) -> "_Window":
        """Take window number `index` from the values that a chunk kept, without any padding."""
        first, padded_size = spans[index]
        size = min(padded_size, count - first)
        start = spans[:index, 1].sum()
        return cls(kept[..., start : start + size], first, count - first - size)


def _at_merged_rank(chunk_windows: list[_Window], position: float) -> np.ndarray | None:
    """The value at a fractional rank among all chunks, or None if the windows cannot tell it."""
    merged = np.concatenate([window.values for window in chunk_windows], axis=-1, dtype=float)
    skipped = sum(window.lower_count for window in chunk_windows)
    if not skipped <= position <= skipped + merged.shape[-1] - 1:
        return None
    merged.sort()
    found = at_rank(merged, position, skipped)
    # The ranks are right only if no value that a chunk left out can lie on the wrong side.
    for window in chunk_windows:
        if window.lower_count and np.any(found.below < window.values[..., 0]):
            return None
        if window.higher_count and np.any(found.above > window.values[..., -1]):
            return None
    return found.value
