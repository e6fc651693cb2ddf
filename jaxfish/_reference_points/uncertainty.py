"""The Monte Carlo errors of searched points, with that of the F at which each was found.

A point solves an equation in means over the iterations, so other random numbers would move its F as well as its
figures. To first order, the error of anything at the point is the mean of one term for each iteration, its influence
(the delta method). Points that share iterations have errors that go together, and the influences show that too.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._reference_points.definitions import Definition
from jaxfish._reference_points.long_run import FIGURES, LongRun

_STEP = 1e-4  # in log F, for a slope
_LEAST_SPAN, _MOST_SPAN = 1e-5, 0.2  # in log F, for a curvature

Influence = Float[np.ndarray, " iterations"]


@dataclass(frozen=True)
class SearchErrors:
    """By point: each iteration's influence on its figures, and as "log_f" on the logarithm of its F."""

    influences: dict[str, dict[str, Influence]]
    iterations: int  # of the search, of which the influences may be only the first

    @classmethod
    def of(
        cls,
        long_run: LongRun,
        multiples: pd.Series,
        definitions: Mapping[str, Definition],
        *,
        iterations: int,
        has_proxy: bool,
    ) -> "SearchErrors":
        unfished = _at_known_f(long_run, 0.0)
        msy = (
            _at_known_f(long_run, multiples["msy"])
            if has_proxy
            else _at_maximum(long_run, multiples["msy"])
        )
        influences = {"msy": msy, "unfished": unfished}
        for name, definition in definitions.items():
            if definition.kind == "msy" and definition.value == 1:
                influences[name] = msy
            elif definition.kind == "msy":
                influences[name] = _at_root(
                    long_run, multiples[name], "catch", definition.value * msy["catch"]
                )
            else:
                share = definition.value if definition.kind == "unfished" else 0.0
                influences[name] = _at_root(
                    long_run, multiples[name], "ssb", share * unfished["ssb"]
                )
        return cls(influences, iterations)

    def standard_error(self, point: str, figure: str) -> float:
        """NaN for a figure that the point does not have."""
        influence = self.influences[point].get(figure)
        return np.nan if influence is None else float(np.linalg.norm(self._scaled(influence)))

    def directions(
        self, figures: Iterable[tuple[str, str]]
    ) -> Float[np.ndarray, "directions figures"]:
        """Independent errors, of one standard deviation each, that add up to the joint error of these figures.

        The k-th direction moves none of the figures before the k-th.
        """
        columns = [self._scaled(self.influences[point][figure]) for point, figure in figures]
        return np.asarray(np.linalg.qr(np.transpose(columns), mode="r"))

    def _scaled(self, influence: Influence) -> Influence:
        """So that its sum of squares is the variance of the mean."""
        shifted = influence - influence[0]  # which leaves a constant exactly 0
        return (shifted - shifted.mean()) / np.sqrt(max(len(influence) - 1, 1) * self.iterations)


def _at_known_f(long_run: LongRun, multiple: float) -> dict[str, Influence]:
    sample = long_run.sample(multiple)
    return sample | {"log_f": np.zeros_like(sample["ssb"])}


def _at_maximum(long_run: LongRun, multiple: float) -> dict[str, Influence]:
    """Where the mean slope of the catch is zero."""
    sample = _at_known_f(long_run, multiple)
    ssb = sample["ssb"]
    if not np.ptp(ssb):
        return sample
    # Part of a hockey stick's curvature comes from iterations that cross its corner, so the span must hold enough.
    span = ssb.std() / ssb.mean() * max(0.05, len(ssb) ** -0.5)
    span = np.clip(span, _LEAST_SPAN, _MOST_SPAN)
    below, here, above = long_run(multiple * np.exp([-span, 0, span]))
    curvature = (2 * here["catch"].mean - below["catch"].mean - above["catch"].mean) / span**2
    slopes = {name: (above[name].mean - below[name].mean) / (2 * span) for name in FIGURES} | {
        "catch": 0.0
    }
    return _moved(sample, slopes, long_run.sample_slopes(multiple) / max(abs(curvature), 1e-300))


def _at_root(
    long_run: LongRun, multiple: float, figure: str, wanted: Influence
) -> dict[str, Influence]:
    """Where the mean of a figure has a value, on which the iterations have the influence `wanted`."""
    if np.isnan(multiple):
        return {figure: wanted}
    sample = _at_known_f(long_run, multiple)
    here, above = long_run(multiple * np.exp([0, _STEP]))
    slopes = {name: (above[name].mean - here[name].mean) / _STEP for name in FIGURES}
    if not slopes[figure]:
        return sample
    return _moved(sample, slopes, (wanted - sample[figure]) / slopes[figure]) | {figure: wanted}


def _moved(
    sample: Mapping[str, Influence], slopes: Mapping[str, float], log_f: Influence
) -> dict[str, Influence]:
    return {name: sample[name] + slopes[name] * log_f for name in FIGURES} | {"log_f": log_f}
