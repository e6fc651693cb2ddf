"""Exact quantiles of more values than are ever held at once.

The iterations come in chunks that are samples of one distribution, so a quantile of them all lies close to that of
each chunk. A chunk therefore keeps only a window of its sorted values around each level. The windows together give the
exact answer, and show whether they do; in the rare case that they do not, the caller asks again for whole chunks.
"""

import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Int

from jaxfish._numerics.arrays import Values, namespace

REACH = 6.0  # of a window on each side, in standard errors of the rank


def quantiles(ordered: Float[Values, "... iterations"], levels: Sequence[float]) -> Float[Values, "levels ..."]:
    """Quantiles of sorted values, interpolated linearly."""
    return np.moveaxis(at_rank(ordered, np.multiply(levels, ordered.shape[-1] - 1))[0], -1, 0)


def at_rank(ordered: Values, position: Values, skipped: int = 0) -> tuple[Values, Values, Values]:
    """The value at a fractional rank, and its two neighbours, when so many of the lowest values are not there."""
    xp = namespace(position)
    below, above = (ordered[..., rank.astype(int) - skipped] for rank in (xp.floor(position), xp.ceil(position)))
    return below + (above - below) * (position % 1), below, above


def windows(levels: Sequence[float], count: int, width: int, reach: float) -> Int[np.ndarray, "levels 2"]:
    """The first rank and the size of each. The sizes depend only on the width to which the values are padded."""
    sizes = [int(min(2 * reach * math.sqrt(width * level * (1 - level)) + 8, width)) for level in levels]
    firsts = [round(level * (count - 1)) - size // 2 for level, size in zip(levels, sizes, strict=True)]
    return np.column_stack([np.clip(firsts, 0, np.maximum(count - np.array(sizes), 0)), sizes])


def ranks(spans: Int[np.ndarray, "levels 2"]) -> Int[np.ndarray, " kept"]:
    return np.concatenate([np.arange(first, first + size) for first, size in spans])


def merged_quantiles(
    kept: Sequence[Float[np.ndarray, "... kept"]],
    spans: Sequence[np.ndarray],
    counts: Sequence[int],
    levels: Sequence[float],
) -> Float[np.ndarray, "levels ..."] | None:
    """From each chunk's values at its `ranks`. None if a quantile may lie outside some chunk's window."""
    found = []
    for row, level in enumerate(levels):
        pieces, lowest, highest, skipped = [], -np.inf, np.inf, 0
        for values, span, count in zip(kept, spans, counts, strict=True):
            (first, size), start = span[row], span[:row, 1].sum()
            pieces.append(piece := values[..., start : start + min(size, count - first)])
            lowest = np.maximum(lowest, piece[..., 0]) if first else lowest
            highest = np.minimum(highest, piece[..., -1]) if first + size < count else highest
            skipped += first
        ordered, position = np.concatenate(pieces, axis=-1, dtype=float), level * (sum(counts) - 1)
        if not skipped <= position <= skipped + ordered.shape[-1] - 1:
            return None
        ordered.sort()
        value, below, above = at_rank(ordered, position, skipped)
        if np.any((below < lowest) | (above > highest)):
            return None
        found.append(value)
    return np.array(found)
