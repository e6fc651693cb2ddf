"""F / Fmsy. For an F of another selectivity, it is the multiple of Fmsy that leaves the same %SPR."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._base.errors import InputError
from jaxfish._population.model import PopulationModel

_KNOTS = 512  # even, so that a multiple of exactly 1 is a knot
_BEYOND_REACH = (
    1e6  # stands for the ratio of an F that leaves less SPR than any multiple of Fmsy does
)


def ratio_table(
    model: PopulationModel, selectivity: Float[np.ndarray, "years ages"], f_msy: np.ndarray
) -> np.ndarray:
    """For each year, (F / Fmsy) / x when F is x times its selectivity.

    That is one number if every selectivity has Fmsy's shape. If not, it changes slowly with x, and is tabulated at
    even steps of x / (1 + x).
    """
    scale = selectivity.sum(axis=1, keepdims=True) / f_msy.sum()
    same_shape = np.isclose(selectivity, scale * f_msy, rtol=1e-12, atol=0).all(axis=1)
    if same_shape.all():
        return scale
    position = np.clip(np.arange(_KNOTS + 1) / _KNOTS, 1e-6, 1 - 1 / _KNOTS)
    multiples, table = position / (1 - position), np.tile(scale, _KNOTS + 1)
    known: dict[bytes, np.ndarray] = {}
    for year in np.flatnonzero(~same_shape).tolist():
        per_recruit = model.per_recruit(year)
        spr = per_recruit.spr(np.outer(selectivity[year], multiples))
        if spr.tobytes() not in known:
            known[spr.tobytes()] = per_recruit.multiple_at_spr(f_msy, spr)
        if np.isnan(known[spr.tobytes()][_KNOTS // 2]):
            raise InputError(
                "no multiple of it leaves as little SPR as current F, so F / Fmsy has no value", "f"
            )
        table[year] = np.nan_to_num(known[spr.tobytes()], nan=_BEYOND_REACH) / multiples
    return table


def f_ratio(
    row: Float[Array, " knots"], multiple: Float[Array, " width"]
) -> Float[Array, " width"]:
    """F / Fmsy, from a year's row of `ratio_table`."""
    if len(row) == 1:
        return row[0] * multiple
    position = _KNOTS * multiple / (1 + multiple)
    knot = jnp.minimum(position.astype(int), _KNOTS - 1)
    return multiple * (row[knot] + (position - knot) * (row[knot + 1] - row[knot]))
