"""How a rule performs in its first ten years."""

import functools
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._engine.summaries import Summary
from jaxfish._numerics.arrays import Values, once, rounding, total
from jaxfish._rules.index import relative_change
from jaxfish._rules.points import PointLevels

DECADE = 10
HALVED = 0.5
_MEANS = ("catch_years_2_5", "catch_years_6_10", "mean_fall", "max_fall", "aav")
_RISKS = ("p_ever_below_limit", "p_ever_below_ban", "p_catch_halves")


def extremes(
    ssb: Float[Array, "years width"], catch: Float[Array, "years width"]
) -> tuple[Array, Array, Array]:
    """The lowest SSB; the fall in catch to each later year, as a share; and the largest of those."""
    before, after = catch[:-1], catch[1:]
    fall = once(
        jnp.where(
            after < before * (1 - rounding(catch)), 1 - after / jnp.where(before > 0, before, 1), 0
        )
    )
    return functools.reduce(jnp.minimum, ssb), fall, functools.reduce(jnp.maximum, fall)


def first_decade(
    ssb: Float[Array, "years width"],
    catch: Float[Array, "years width"],
    first: Values,
    points: PointLevels,
) -> dict[str, Array]:
    """The measures of each iteration. The changes in catch are the nine between those ten years."""
    ssb, catch = (jax.lax.dynamic_slice_in_dim(path, first, DECADE) for path in (ssb, catch))
    before, after = catch[:-1], catch[1:]
    lowest, fall, max_fall = extremes(ssb, catch)
    falls = total(lambda fall: 1.0 * (fall > 0), fall)
    changes = total(lambda before, after: 1.0 * (before + after > 0), before, after)
    measures = {
        "catch_years_2_5": total(jnp.positive, catch[1:5]) / 4,
        "catch_years_6_10": total(jnp.positive, catch[5:]) / 5,
        "mean_fall": total(jnp.positive, fall) / jnp.maximum(falls, 1),
        "max_fall": max_fall,
        "aav": total(relative_change, before, after) / jnp.maximum(changes, 1),
        "p_ever_below_limit": lowest < points.limit,
        "p_ever_below_ban": lowest < points.ban,
        "p_catch_halves": max_fall >= HALVED - rounding(catch),
    }
    return once(measures)


def performance_row(
    summaries: Mapping[str, Summary], years: range, start_year: int
) -> dict[str, Any]:
    """A cell's row of `performance.csv`. What lies beyond the end of the projection is NaN."""
    first = years.index(start_year)
    row: dict[str, Any] = {}
    for point in ("target", "limit"):
        chances = summaries[f"p_above_{point}"].mean
        row[f"p_above_{point}"] = chances[first + DECADE] if first + DECADE < len(years) else np.nan
        row[f"first_year_above_{point}"] = next(
            (y for y, p in zip(years, chances, strict=True) if p >= 0.5), None
        )
    row |= {
        "catch_year_1": summaries["catch"].mean[first],
        "catch_year_1_se": summaries["catch"].se[first],
    }
    missing = Summary(np.array(np.nan), np.array(np.nan))
    for name in _MEANS:
        summary = summaries.get(name, missing)
        row |= {name: float(summary.mean), f"{name}_se": float(summary.se)}
    return row | {name: float(summaries.get(name, missing).mean) for name in _RISKS}
