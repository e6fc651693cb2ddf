"""The order and the weights of the candidates, by AICc.

A curve without autocorrelation and the same curve with a second stage are twins: they have one
first stage, and so one AICc. The second stage's own AICc decides which of them stands for both.
"""

import numpy as np
from jaxtyping import Bool

from jaxfish._recruitment.fitting.candidates import Candidate


def ranked(candidates: list[Candidate]) -> np.ndarray:
    """Their positions by rising AICc. Of equals, one that lost to its twin comes last."""
    aicc = np.array([candidate.aicc for candidate in candidates])
    return np.lexsort((_lost_to_twin(candidates), aicc))


def akaike_weights(candidates: list[Candidate]) -> np.ndarray:
    """Weights in proportion to exp(-AICc / 2), which add up to 1. Twins count once."""
    aicc = np.array([candidate.aicc for candidate in candidates])
    support = np.where(_lost_to_twin(candidates), 0, np.exp((aicc.min() - aicc) / 2))
    return support / support.sum()


def _lost_to_twin(candidates: list[Candidate]) -> Bool[np.ndarray, " candidates"]:
    plain = {
        _first_stage(candidate): position
        for position, candidate in enumerate(candidates)
        if candidate.method.autocorrelation == "none"
    }
    has_lost = np.zeros(len(candidates), dtype=bool)
    for position, candidate in enumerate(candidates):
        twin = plain.get(_first_stage(candidate))
        if candidate.method.autocorrelation == "two_stage" and twin is not None:
            is_better = candidate.aicc_two_stage < candidates[twin].aicc
            has_lost[twin if is_better else position] = True
    return has_lost


def _first_stage(candidate: Candidate) -> tuple[str, ...]:
    method, layout = candidate.method, candidate.layout
    return str(method.curve), method.loss, layout.breaks_text, layout.labels_text
