"""F / Fmsy. For an F of another selectivity, it is the multiple of Fmsy with the same %SPR.

Finding that multiple takes a search, which would be slow inside the kernel. So the host makes a
table for each year, and the kernel interpolates in it.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._base.errors import InputError
from jaxfish._population.model import PopulationModel
from jaxfish._stock.per_recruit import knot_multiples

_INTERVALS = 512  # between the knots; an even number, so that a multiple of exactly 1 is a knot
_KNOT_OF_ONE = _INTERVALS // 2
_BEYOND_REACH = 1e6  # the ratio of an F that leaves less SPR than any multiple of Fmsy does


def ratio_table(
    model: PopulationModel,
    selectivity: Float[np.ndarray, "years ages"],
    f_msy: Float[np.ndarray, " ages"],
) -> Float[np.ndarray, "years knots"]:
    """For each year, (F / Fmsy) / x when F is x times the year's selectivity.

    If every selectivity has the shape of Fmsy, that does not depend on x, and there is one knot.
    Otherwise it changes slowly with x, and the knots are at even steps of x / (1 + x).
    """
    scale, has_shape_of_f_msy = _as_multiples(selectivity, f_msy)
    if has_shape_of_f_msy.all():
        return scale

    multiples = knot_multiples(_INTERVALS)
    table = np.tile(scale, _INTERVALS + 1)
    ratios_by_spr: dict[bytes, np.ndarray] = {}  # years that are alike share one search
    for step in np.flatnonzero(~has_shape_of_f_msy).tolist():
        per_recruit = model.per_recruit(step)
        spr = per_recruit.spr(np.outer(selectivity[step], multiples))
        key = spr.tobytes()
        if key not in ratios_by_spr:
            ratios_by_spr[key] = per_recruit.multiple_at_spr(f_msy, spr)
        ratios = ratios_by_spr[key]
        if np.isnan(ratios[_KNOT_OF_ONE]):
            raise InputError(
                "no multiple of it leaves as little SPR as current F, so F / Fmsy has no value", "f"
            )
        table[step] = np.nan_to_num(ratios, nan=_BEYOND_REACH) / multiples
    return table


def ratio_of_current_f(
    model: PopulationModel, f_msy: Float[np.ndarray, " ages"], step: int
) -> float:
    """F / Fmsy at current F in one future year, or NaN if it has no value."""
    scale, has_shape_of_f_msy = _as_multiples(model.current_f[None], f_msy)
    if has_shape_of_f_msy.all():
        return scale.item()
    return model.per_recruit(step).same_spr(f_msy, model.current_f)


def _as_multiples(
    selectivity: Float[np.ndarray, "years ages"], f_msy: Float[np.ndarray, " ages"]
) -> tuple[Float[np.ndarray, "years 1"], Bool[np.ndarray, " years"]]:
    """Each year's sum over that of Fmsy, and whether the year is just that multiple of Fmsy."""
    scale = selectivity.sum(axis=1, keepdims=True) / f_msy.sum()
    return scale, np.isclose(selectivity, scale * f_msy, rtol=1e-12, atol=0).all(axis=1)


def f_ratio(
    row: Float[Array, " knots"], multiple: Float[Array, " width"]
) -> Float[Array, " width"]:
    """F / Fmsy at a multiple of a year's selectivity, from that year's row of `ratio_table`."""
    if len(row) == 1:
        return row[0] * multiple
    position = _INTERVALS * multiple / (1 + multiple)
    knot = jnp.minimum(position.astype(int), _INTERVALS - 1)
    interpolated = row[knot] + (position - knot) * (row[knot + 1] - row[knot])
    return multiple * interpolated
