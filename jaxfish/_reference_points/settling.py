"""Checks that the points have settled by the horizon, and no longer depend on the first year.

The long run is started again from the mean stock that it ended with. If that moves a point, the
horizon is too short. Past Fmsy the stock never settles, so the limit and the ban are not examined.
"""

from functools import partial

import numpy as np
import pandas as pd

from jaxfish._base.display import short
from jaxfish._base.errors import warn
from jaxfish._engine.together import side_by_side
from jaxfish._population.model import PopulationModel
from jaxfish._reference_points.long_run import SHARP, LongRun
from jaxfish._reference_points.pilot import yield_curve_of
from jaxfish._reference_points.settings import SearchSettings

_LARGE_CHANGE = 0.1  # as a share; on real stocks the change is below 0.05


def warn_if_unsettled(
    model: PopulationModel, settings: SearchSettings, long_run: LongRun, multiples: pd.Series
) -> None:
    """Warn if Fmsy, the target or the unfished SSB moves. `multiples` has each point's F."""
    target_has_f = multiples[settings.target_row] > 0
    target_multiple = multiples[settings.target_row if target_has_f else "msy"]
    checks = [
        partial(_change_in_ssb, long_run, target_multiple, "target"),
        partial(_change_in_ssb, long_run, multiples["unfished"], "unfished SSB"),
    ]
    if not settings.has_proxy:
        checks.insert(0, partial(_change_in_f_msy, long_run, model, multiples["msy"]))
    large_changes = [change for change in side_by_side(checks) if change is not None]
    if large_changes:
        warn(
            f"The reference points have not settled by the horizon of {settings.horizon} years: "
            f"they still depend on the stock of {model.stock.last_year}. Starting from the stock "
            f"at that horizon, {', and '.join(large_changes)}. Raise reference_points.horizon."
        )


def _change_in_ssb(long_run: LongRun, multiple: float, name: str) -> str | None:
    """The change in the mean SSB at a multiple of current F, in words, if it is large."""
    restarted = long_run.restarted(multiple)

    def mean_ssb(run: LongRun) -> float:
        return run.mean("ssb", np.array([multiple]))[0]

    rough_ssb = mean_ssb(long_run.pilot)
    rough_later_ssb = mean_ssb(restarted.pilot)
    if abs(rough_later_ssb - rough_ssb) <= _LARGE_CHANGE / 2 * rough_ssb:
        return None

    ssb = mean_ssb(long_run)
    later_ssb = mean_ssb(restarted)
    if abs(later_ssb - ssb) > _LARGE_CHANGE * ssb:
        return f"the {name} would be {short(later_ssb)}, not {short(ssb)}"
    return None


def _change_in_f_msy(long_run: LongRun, model: PopulationModel, f_msy: float) -> str | None:
    """The change in Fmsy, in words, if it is large.

    The slopes of the catch on either side of Fmsy show whether the peak may have moved past them.
    Only then is Fmsy sought again.
    """
    restarted = long_run.restarted(f_msy)
    either_side = f_msy * (1 + _LARGE_CHANGE) ** np.array([-1.0, 1.0])
    for run in () if long_run.has_jumps else (restarted.pilot, restarted):
        _, (slope_below, slope_above) = run.slope(either_side, SHARP, np.zeros(2, int))
        if slope_below >= 0 >= slope_above:
            return None

    curve = yield_curve_of(restarted, model.current_f)
    (later_f_msy,) = curve.checked_maximum(curve.multiple_at_maximum())
    if np.isnan(later_f_msy):
        return "the catch would have no maximum"
    if either_side[0] <= later_f_msy <= either_side[1]:
        return None
    return f"Fmsy would be {short(later_f_msy)} times current F, not {short(f_msy)}"
