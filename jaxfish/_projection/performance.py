"""How a rule performs in its first ten years: the columns of `performance.csv`.

The kernel works out each iteration's measures in `first_decade`. A new one goes there, and its name
goes in `MEASURED_MEANS` or `_RISKS`.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._engine.summaries import Summaries, Summary
from jaxfish._numerics.arrays import once, rounding, total
from jaxfish._rules.index import relative_change
from jaxfish._rules.points import PointLevels

DECADE = 10
HALVED = 0.5  # the fall in catch, as a share, from which `p_catch_halves` counts it

# The measures that get a mean and its standard error, and those that get a probability.
MEASURED_MEANS = ("catch_years_2_5", "catch_years_6_10", "mean_fall", "max_fall", "aav")
_RISKS = ("p_ever_below_limit", "p_ever_below_ban", "p_catch_halves")
# The columns that only `performance.csv` has, without the errors and the category.
MEASURES = (
    "first_year_above_target",
    "first_year_above_limit",
    "catch_year_1",
    *MEASURED_MEANS,
    *_RISKS,
)
_NOT_MEASURED = Summary(np.array(np.nan), np.array(np.nan))


class Extremes(NamedTuple):
    """The worst of each iteration's years."""

    lowest_ssb: Float[Array, " width"]
    falls: Float[Array, "changes width"]  # in catch from one year to the next, as shares; or 0
    largest_fall: Float[Array, " width"]


def extremes(ssb: Float[Array, "years width"], catch: Float[Array, "years width"]) -> Extremes:
    """The lowest SSB and the falls in catch. A fall that is only rounding counts as none."""
    before, after = catch[:-1], catch[1:]
    has_fallen = after < before * (1 - rounding(catch))
    share_left = after / jnp.where(before > 0, before, 1)
    falls = once(jnp.where(has_fallen, 1 - share_left, 0))
    # Row by row, for the reason that `total` gives.
    lowest_ssb = functools.reduce(jnp.minimum, ssb)
    largest_fall = functools.reduce(jnp.maximum, falls)
    return Extremes(lowest_ssb, falls, largest_fall)


def first_decade(
    ssb: Float[Array, "years width"],
    catch: Float[Array, "years width"],
    first_step: int,
    points: PointLevels,
) -> dict[str, Array]:
    """Each iteration's measures over ten years, and over the nine changes in catch between them."""
    ssb = jax.lax.dynamic_slice_in_dim(ssb, first_step, DECADE)
    catch = jax.lax.dynamic_slice_in_dim(catch, first_step, DECADE)
    before, after = catch[:-1], catch[1:]
    lowest_ssb, falls, largest_fall = extremes(ssb, catch)
    fall_count = total(lambda fall: 1.0 * (fall > 0), falls)
    # Two years in a row without any catch are no change.
    change_count = total(lambda before, after: 1.0 * (before + after > 0), before, after)
    measures = {
        "catch_years_2_5": _sum_over_years(catch[1:5]) / 4,
        "catch_years_6_10": _sum_over_years(catch[5:]) / 5,
        "mean_fall": _sum_over_years(falls) / jnp.maximum(fall_count, 1),
        "max_fall": largest_fall,
        "aav": total(relative_change, before, after) / jnp.maximum(change_count, 1),
        "p_ever_below_limit": lowest_ssb < points.limit,
        "p_ever_below_ban": lowest_ssb < points.ban,
        "p_catch_halves": largest_fall >= HALVED - rounding(catch),
    }
    return once(measures)


def _sum_over_years(values: Float[Array, "years width"]) -> Float[Array, " width"]:
    return total(lambda row: row, values)


def performance_row(summaries: Summaries, years: range, start_year: int) -> dict[str, float]:
    """A cell's row of `performance.csv`, without its category.

    A measure is NaN if it needs years beyond the end of the projection.
    """
    first_step = years.index(start_year)
    ten_years_on = first_step + DECADE
    row = {}
    for point in ("target", "limit"):
        chances = summaries[f"p_above_{point}"].mean
        row[f"p_above_{point}"] = chances[ten_years_on] if ten_years_on < len(years) else np.nan
        row[f"first_year_above_{point}"] = first_likely_year(years, chances)

    row["catch_year_1"] = summaries["catch"].mean[first_step]
    row["catch_year_1_se"] = summaries["catch"].se[first_step]
    for name in MEASURED_MEANS:
        summary = summaries.get(name, _NOT_MEASURED)
        row[name] = float(summary.mean)
        row[f"{name}_se"] = float(summary.se)
    for name in _RISKS:
        row[name] = float(summaries.get(name, _NOT_MEASURED).mean)
    return row


def first_likely_year(years: range, chances: np.ndarray) -> float:
    """The first year with a chance of at least 50 %, or NaN if there is none."""
    for year, chance in zip(years, chances, strict=True):
        if chance >= 0.5:
            return year
    return np.nan
