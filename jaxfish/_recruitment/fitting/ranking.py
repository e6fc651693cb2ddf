"""The order and the weights of the candidates, by AICc.

A curve without autocorrelation and the same curve with a second stage are twins: they have one
first stage, and so one AICc. The second stage's own AICc decides which of them stands for both.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from jaxtyping import Bool

from jaxfish._base.errors import warn
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.likelihood import negative_log_likelihood


def ranked(candidates: list[Candidate]) -> np.ndarray:
    """Their positions by rising AICc. Of equals, one that lost to its twin comes last."""
    aicc = np.array([candidate.aicc for candidate in candidates])
    return np.lexsort((_lost_to_twin(candidates), aicc))


def akaike_weights(candidates: list[Candidate]) -> np.ndarray:
    """Weights in proportion to exp(-AICc / 2), which add up to 1. Twins count once."""
    aicc = np.array([candidate.aicc for candidate in candidates])
    support = np.where(_lost_to_twin(candidates), 0, np.exp((aicc.min() - aicc) / 2))
    return support / support.sum()


def warn_if_errors_decided(candidates: list[Candidate], best: Candidate, years: pd.Index) -> None:
    """Warn if the best L1 fit beat its twin by the shape of its errors, not by autocorrelation."""
    if best.method.loss != "l1":
        return
    for plain, two_stage in _twins(candidates):
        if best is not candidates[plain] and best is not candidates[two_stage]:
            continue
        sd = [candidates[plain].estimates[regime]["sd"] for regime in best.layout.regime_of(years)]
        if_normal = -negative_log_likelihood("l2", np.square(sd), 1).sum()
        aicc_if_normal = replace(candidates[plain], log_likelihood=if_normal).aicc
        has_autocorrelation = candidates[two_stage].aicc_two_stage < aicc_if_normal
        if has_autocorrelation != best.method.has_autocorrelation:
            warn(
                f"The {best.method.curve} fit by L1 has the autocorrelation "
                f"'{best.method.autocorrelation}' only because 'none' has Laplace errors and the "
                "second stage normal ones. With normal errors in both, the other would be chosen. "
                "List only the one that you want in recruitment.autocorrelation."
            )


def _lost_to_twin(candidates: list[Candidate]) -> Bool[np.ndarray, " candidates"]:
    has_lost = np.zeros(len(candidates), dtype=bool)
    for plain, two_stage in _twins(candidates):
        is_better = candidates[two_stage].aicc_two_stage < candidates[plain].aicc
        has_lost[plain if is_better else two_stage] = True
    return has_lost


def _twins(candidates: list[Candidate]) -> list[tuple[int, int]]:
    """The positions of each pair: that without autocorrelation, and that with a second stage."""
    positions: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
    for position, candidate in enumerate(candidates):
        positions[candidate.method.autocorrelation][_first_stage(candidate)] = position
    plain, two_stage = positions["none"], positions["two_stage"]
    return [(plain[first], two_stage[first]) for first in plain if first in two_stage]


def _first_stage(candidate: Candidate) -> tuple[str, ...]:
    method, layout = candidate.method, candidate.layout
    return str(method.curve), method.loss, layout.breaks_text, layout.labels_text
