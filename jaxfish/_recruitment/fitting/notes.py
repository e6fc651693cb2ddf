"""What the reader of a fit should be told about it."""

import math
from collections.abc import Mapping
from typing import Any

from jaxfish._base.display import short
from jaxfish._recruitment.curves import CurveFamily, Family
from jaxfish._recruitment.fitting.likelihood import MAX_RHO

_NO_SLOPE = "recruitment does not fall at low SSB in the data, so a is not identified"
_NO_BEND = "the data show no density dependence, so b is not identified"


def notes_on(estimate: Mapping[str, Any], family: Family) -> str:
    """The bounds, ties and unidentified parameters of one row of a table of estimates, as clauses.

    It is empty if there are none. Not every kind of estimate has a column for each of those.
    """
    notes = []
    if estimate["bound"] and isinstance(family, CurveFamily):
        notes.append(_note_on_bound(estimate["bound"], family))
    elif estimate["bound"]:
        side = "below" if estimate["bound"] == "lower" else "above"
        name = estimate["bounded"]
        notes.append(f"the data do not limit {name} from {side}, or it is at an end of its bounds")
    for name in ("a", "b"):
        low, high = (estimate.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
        if high > low * 1.001 and isinstance(family, CurveFamily):
            span = f"from {short(low)} to {short(high)}"
            notes.append(f"any {name} {span} fits equally well, and the middle is taken")
    if isinstance(family, CurveFamily) and family.b_is == "power" and estimate["b"] >= 1:
        notes.append("b is not below 1, so nothing limits the growth of the stock")
    if estimate.get("rival_b", 0) > 0:
        notes.append(f"b = {short(estimate['rival_b'])} is a tied optimum")
    if estimate.get("tied"):
        notes.append(f"other values of {estimate['tied']} fit equally well")
    if abs(estimate["rho"]) > MAX_RHO - 1e-4:
        notes.append("rho is at its bound: the residuals are not stationary")
    return "; ".join(notes)


def _note_on_bound(bound: str, family: CurveFamily) -> str:
    if family.b_is == "power":
        reason = "recruitment does not rise with the SSB" if bound == "lower" else _NO_BEND
        return f"b is at its {bound} bound: {reason}"
    if not family.b_is_break:
        reason = _NO_BEND if bound == "lower" else _NO_SLOPE
        return f"b is at its {bound} bound: {reason}"
    if bound == "lower":
        return f"b is at its bound, the lowest SSB fitted: {_NO_SLOPE}"
    return f"b is at its bound, the highest SSB fitted: {_NO_BEND}"
