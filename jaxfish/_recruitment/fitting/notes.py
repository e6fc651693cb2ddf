"""What the reader of a fit should be told about it."""

from collections.abc import Mapping
from typing import Any

from jaxfish._base.display import short
from jaxfish._recruitment.curves import HOCKEY_STICKS
from jaxfish._recruitment.fitting.likelihood import MAX_RHO

_NO_SLOPE = "recruitment does not fall at low SSB in the data, so a is not identified"
_NO_BEND = "the data show no density dependence, so b is not identified"


def notes(curve: str, estimate: Mapping[Any, Any]) -> list[str]:
    """Bounds, ties and unidentified parameters, from a row of `estimate`."""
    found = []
    if bound := estimate["bound"]:
        if curve in HOCKEY_STICKS:
            place, reason = ("lowest", _NO_SLOPE) if bound == "lower" else ("highest", _NO_BEND)
            found.append(f"b is at its bound, the {place} SSB fitted: {reason}")
        else:
            found.append(
                f"b is at its {bound} bound: {_NO_BEND if bound == 'lower' else _NO_SLOPE}"
            )
    for name in "ab":
        low, high = estimate.get(f"{name}_low", 0), estimate.get(f"{name}_high", 0)
        if high > low * 1.001:
            found.append(
                f"any {name} from {short(low)} to {short(high)} fits equally well, and the middle is taken"
            )
    if estimate.get("rival_b", 0) > 0:
        found.append(f"b = {short(estimate['rival_b'])} is a tied optimum")
    if abs(estimate["rho"]) > MAX_RHO - 1e-4:
        found.append("rho is at its bound: the residuals are not stationary")
    return found
