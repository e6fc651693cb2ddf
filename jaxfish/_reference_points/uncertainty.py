"""The Monte Carlo errors of searched points, including that of the F at which each was found.

A point solves an equation in means over the iterations, so other random numbers would move its F
as well as its figures. To first order, the error of anything at the point is the mean of one term
for each iteration, which is called its influence (the delta method). The points share their
iterations, so their errors go together, and the influences show that too. The influences of
iterations that follow one draw of a posterior are alike, which adds the error of the draws.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._recruitment.future.draw_error import DrawError
from jaxfish._reference_points.long_run import FIGURES, LongRun
from jaxfish._reference_points.settings import SearchSettings

# Finite differences in log F: the step for a slope and its bounds, and those of a curvature's.
_SLOPE_STEP = 1e-4
_SLOPE_STEPS = (2e-5, 2e-3)
_LEAST_CURVATURE_STEP = 1e-5
_MOST_CURVATURE_STEP = 0.2
_STEP_OVER_JUMPS = 0.1  # which is wide enough for many iterations to jump

Influence: TypeAlias = Float[np.ndarray, " iterations"]


@dataclass(frozen=True)
class SearchErrors:
    """The joint error of the figures of all the points of a search.

    Attributes:
        influences: By point, and then by figure. The figure "log_f" is the logarithm of its F.
        iterations: Those of the search. The influences may be those of only the first of them.
        draw_error: What the draws of a posterior add.
    """

    influences: dict[str, dict[str, Influence]]
    iterations: int
    draw_error: DrawError | None

    @classmethod
    def of(
        cls, long_run: LongRun, multiples: pd.Series, settings: SearchSettings
    ) -> "SearchErrors":
        """`multiples` has the F that the search found for each point, by name."""
        unfished = _at_known_f(long_run, 0.0)
        if settings.has_proxy:
            msy = _at_known_f(long_run, multiples["msy"])
        else:
            msy = _at_maximum(long_run, multiples["msy"])

        influences = {"msy": msy, "unfished": unfished}
        for name, definition in settings.definitions.items():
            if definition.kind == "msy" and definition.value == 1:
                influences[name] = msy
            elif definition.kind == "msy":
                on_wanted_catch = definition.value * msy["catch"]
                influences[name] = _at_root(long_run, multiples[name], "catch", on_wanted_catch)
            else:
                # No iteration has any influence on a given SSB.
                share = 0.0 if definition.kind == "ssb" else definition.value
                on_wanted_ssb = share * influences.get(definition.kind, unfished)["ssb"]
                influences[name] = _at_root(long_run, multiples[name], "ssb", on_wanted_ssb)
        return cls(influences, settings.iterations, long_run.draw_error)

    def standard_error(self, point: str, figure: str) -> float:
        """The standard error of a point's figure, or NaN if the point has no such figure."""
        influence = self.influences[point].get(figure)
        if influence is None:
            return np.nan
        return float(np.linalg.norm(self._scaled(influence)))

    def directions(self, figures: Iterable[tuple[str, str]]) -> "Directions":
        """Independent errors that add up to the joint error of some (point, figure) pairs.

        Each is one standard deviation long. The k-th moves none of the figures before the k-th.
        """
        influences = [self.influences[point][figure] for point, figure in figures]
        causes, errors = np.linalg.qr(np.transpose([self._scaled(each) for each in influences]))
        return Directions(errors, causes[len(influences[0]) :].T)

    def _scaled(self, influence: Influence) -> np.ndarray:
        """Terms whose squares add up to the error's: of each iteration, and then of each draw."""
        shifted = influence - influence[0]  # which makes a constant exactly 0
        degrees_of_freedom = max(len(influence) - 1, 1)
        of_iterations = (shifted - shifted.mean()) / np.sqrt(degrees_of_freedom * self.iterations)
        if self.draw_error is None:
            return of_iterations
        effects, variance = self.draw_error.of(influence)
        of_draws = effects * np.sqrt(variance / max((effects**2).sum(), 1e-300))
        return np.concatenate([of_iterations, of_draws])


class Directions(NamedTuple):
    """Independent errors of some figures, and the part of each posterior draw in each."""

    errors: Float[np.ndarray, "directions figures"]
    by_draw: Float[np.ndarray, "directions draws"]


def _at_known_f(long_run: LongRun, multiple: float) -> dict[str, Influence]:
    """The influences at an F that has no error. They are each iteration's own figures."""
    sample = long_run.sample(multiple)
    return sample | {"log_f": np.zeros_like(sample["ssb"])}


def _at_maximum(long_run: LongRun, multiple: float) -> dict[str, Influence]:
    """The influences at the F where the mean slope of the catch is zero.

    An iteration's influence on log F is its own slope over the curvature of the mean catch.
    """
    at_fixed_f = _at_known_f(long_run, multiple)
    ssb = at_fixed_f["ssb"]
    if np.ptp(ssb) == 0:
        return at_fixed_f

    # Part of a hockey stick's curvature comes from the iterations that cross its corner, so the
    # step must be wide enough for many to cross.
    step = ssb.std() / ssb.mean() * max(0.05, len(ssb) ** -0.5)
    step = np.clip(step, _LEAST_CURVATURE_STEP, _MOST_CURVATURE_STEP)
    step = _STEP_OVER_JUMPS if long_run.has_jumps else step
    below, here, above = long_run(multiple * np.exp([-step, 0, step]))
    curvature = (2 * here["catch"].mean - below["catch"].mean - above["catch"].mean) / step**2
    slopes = {name: float(above[name].mean - below[name].mean) / (2 * step) for name in FIGURES}
    slopes["catch"] = 0.0  # by definition, at the maximum

    if long_run.has_jumps:
        lower, higher = (long_run.sample(each) for each in multiple * np.exp([-step, step]))
        own_slopes = (higher["catch"] - lower["catch"]) / (2 * step)
    else:
        own_slopes = long_run.sample_slopes(multiple)
    on_log_f = own_slopes / max(abs(curvature), 1e-300)
    return _with_error_of_f(at_fixed_f, slopes, on_log_f)


def _at_root(
    long_run: LongRun, multiple: float, figure: str, on_wanted: Influence
) -> dict[str, Influence]:
    """The influences at the F where a figure's mean has a wanted value.

    `on_wanted` is the influence on that value. An iteration's influence on log F is what its own
    figure lacks of that, over the slope of the mean.
    """
    if np.isnan(multiple):
        return {figure: on_wanted}
    at_fixed_f = _at_known_f(long_run, multiple)
    if multiple == 0:  # the point is the unfished SSB
        return at_fixed_f
    # The search has as a rule come by a multiple that is near enough.
    other = long_run.nearest_known(multiple, *_SLOPE_STEPS)
    other = other or multiple * np.exp(_SLOPE_STEP)
    if long_run.has_jumps:
        other = multiple * np.exp(-_STEP_OVER_JUMPS / 4)
    here, there = long_run(np.array([multiple, other]))
    step = np.log(other / multiple)
    slopes = {name: float(there[name].mean - here[name].mean) / step for name in FIGURES}
    if slopes[figure] == 0:
        return at_fixed_f
    on_log_f = (on_wanted - at_fixed_f[figure]) / slopes[figure]
    return _with_error_of_f(at_fixed_f, slopes, on_log_f) | {figure: on_wanted}


def _with_error_of_f(
    at_fixed_f: Mapping[str, Influence], slopes: Mapping[str, float], on_log_f: Influence
) -> dict[str, Influence]:
    """Add to each figure's influence what that on log F brings, by the figure's slope in log F."""
    influences = {name: at_fixed_f[name] + slopes[name] * on_log_f for name in FIGURES}
    return influences | {"log_f": on_log_f}
