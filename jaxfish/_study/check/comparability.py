"""Keeps a check from comparing unlike things: other units, another kind of SSB, another truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe

_REVISED = 1.5  # a new assessment that is rescaled by more than this deserves a word
_ANOTHER_UNIT = 5.0  # and by more than this, it is in another unit
_NEAR_A_POWER = 1.2  # of ten, for the figures alone to show that unit
_REDEFINED = 1.1  # a change in the SSB's share of the biomass


def unit_factor(
    quantity: str, then: pd.Series, now: pd.Series, stated: float | None, *, was_assessed: bool
) -> float:
    """What turns the earlier run's figures into the unit of the new assessment.

    Args:
        quantity: "SSB" or "recruitment", for messages.
        then: The earlier run's figures, by year.
        now: The new assessment's.
        stated: The factor that the units of the two imply, if both are known.
        was_assessed: Whether `then` is the earlier assessment. A projection's error could pass for
            a unit.
    """
    ratios = (now[now > 0] / then[then > 0]).dropna()
    ratio = float(ratios.median()) if len(ratios) else stated or 1.0
    power_of_ten = float(10 ** np.round(np.log10(ratio)))
    found = (
        f"assessment's {quantity} of {describe(ratios.index)} is typically {short(ratio)} times "
        "the earlier run's"
    )
    if stated is not None and _is_within(ratio / stated, _ANOTHER_UNIT):
        factor = stated
    elif _is_within(ratio, _ANOTHER_UNIT):
        factor = 1.0
    elif was_assessed and _is_within(ratio / power_of_ten, _NEAR_A_POWER):
        factor = power_of_ten
    elif was_assessed or quantity == "SSB":
        problem = f"this {found}, so the two cannot be compared; bring them to one unit"
        raise InputError(problem, "stock.path")
    else:
        factor = stated or 1.0

    if factor != 1:
        ground = "as stock.units says" if factor == stated else "going by the figures"
        warn(
            f"This {found}: another unit, {ground}. The earlier run's figures are multiplied by "
            f"{factor:,g}."
        )
    if was_assessed and not _is_within(ratio / factor, _REVISED):
        warn(
            f"This {found}. If that is a revision of its scale, the earlier points and projection "
            "no longer fit it: search for new points with `jaxfish run`."
        )
    return factor


def stated_factor(then: str | None, now: str | None, sizes: Mapping[str, float]) -> float | None:
    """What turns the one unit into the other, if both are among the `sizes`."""
    if then is None or now is None or then not in sizes or now not in sizes:
        return None
    return sizes[then] / sizes[now]


def warn_if_ssb_redefined(then: pd.DataFrame, now: pd.DataFrame) -> None:
    """Warn if two histories differ in the SSB's share of the biomass.

    A revision moves the SSB and the biomass together, and another kind of SSB does not.
    """
    share_then = then["ssb"] / then["biomass"]
    share_now = now["ssb"] / now["biomass"]
    ratios = (share_now / share_then).dropna()
    if ratios.empty:
        return
    ratio = float(ratios.median())
    if not _is_within(ratio, _REDEFINED):
        warn(
            f"In the same years, the SSB is {short(ratio)} times as large a share of the biomass "
            "as in the earlier run, so it is of another kind than the earlier points and "
            "projection. Use the same maturity and shares before spawning, or search for new "
            "points with `jaxfish run`."
        )


def _is_within(ratio: float, factor: float) -> bool:
    return 1 / factor <= ratio <= factor


def check_same_truth(then: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Refuse or warn if two studies, given as their records, differ in their MSE's truth.

    Under a truth, the projection and its chances are those of that truth.
    """
    earlier, newer = _truth(then), _truth(now)
    if earlier and not newer:
        raise InputError(
            "the earlier run's projection follows an MSE's truth, and its chances refer to that "
            "truth's points, so they cannot be compared with this study's. Run the earlier study "
            "again with its [mse.truth] in a scenario"
        )
    if newer and not earlier:
        problem = (
            "makes the chances refer to the truth's points, so they cannot be compared with the "
            "earlier run's; move it into a scenario"
        )
        raise InputError(problem, "mse.truth")
    has_given_points = bool(earlier.get("reference_points", {}).get("given"))
    if earlier and (earlier != newer or not has_given_points):
        warn(
            "Each run's chances refer to the points of its own MSE's truth, so a change in them "
            "may come from those points. The same mse.truth, with "
            "mse.truth.reference_points.given, makes them comparable."
        )


def _truth(study: Mapping[str, Any]) -> dict[str, Any]:
    """The tables that a study's truth has of its own."""
    if not study["mse"]:
        return {}
    return {key: table for key, table in study["mse"]["truth"].items() if table}
