"""What the reader of a fit should be told about it."""

import math
from typing import NamedTuple

from jaxfish._base.display import short
from jaxfish._recruitment.curves import CurveFamily
from jaxfish._recruitment.fitting.likelihood import MAX_RHO

_NO_SLOPE = "recruitment does not fall at low SSB in the data, so a is not identified"
_NO_BEND = "the data show no density dependence, so b is not identified"


class Estimate(NamedTuple):
    """One row of the table of `estimate`. A fit that shares a or b has no ranges and no rival."""

    a: float
    b: float
    sd: float
    rho: float
    log_likelihood: float
    bound: str
    a_low: float = math.nan
    a_high: float = math.nan
    b_low: float = math.nan
    b_high: float = math.nan
    rival_b: float = math.nan


def notes_on(estimate: Estimate, family: CurveFamily) -> str:
    """Its bounds, ties and unidentified parameters, as clauses. It is empty if it has none."""
    notes = []
    if estimate.bound:
        notes.append(_note_on_bound(estimate.bound, family))
    ranges = {"a": (estimate.a_low, estimate.a_high), "b": (estimate.b_low, estimate.b_high)}
    for name, (low, high) in ranges.items():
        if high > low * 1.001:
            span = f"from {short(low)} to {short(high)}"
            notes.append(f"any {name} {span} fits equally well, and the middle is taken")
    if estimate.rival_b > 0:
        notes.append(f"b = {short(estimate.rival_b)} is a tied optimum")
    if abs(estimate.rho) > MAX_RHO - 1e-4:
        notes.append("rho is at its bound: the residuals are not stationary")
    return "; ".join(notes)


def _note_on_bound(bound: str, family: CurveFamily) -> str:
    if not family.b_is_break:
        reason = _NO_BEND if bound == "lower" else _NO_SLOPE
        return f"b is at its {bound} bound: {reason}"
    if bound == "lower":
        return f"b is at its bound, the lowest SSB fitted: {_NO_SLOPE}"
    return f"b is at its bound, the highest SSB fitted: {_NO_BEND}"
