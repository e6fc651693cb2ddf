"""Where a curve leaves the stock without fishing, and how well it keeps up recruitment below that."""

import numpy as np

from jaxfish._numerics.search import falling_root
from jaxfish._recruitment.curves import HOCKEY_STICKS
from jaxfish._recruitment.relationship import Recruitment


def steepness(recruitment: Recruitment, unfished_spr: float) -> dict[str, float]:
    """The unfished equilibrium and the steepness there; NaN if the curve has no such equilibrium.

    Steepness is the share of the unfished recruits that a fifth of the unfished SSB gives. For a hockey stick that is
    nearly always 1, so FRA uses 1 - b / unfished SSB instead.
    """

    def growth(log_ssb: np.ndarray, _: np.ndarray) -> np.ndarray:
        return recruitment(np.exp(log_ssb)) * unfished_spr / np.exp(log_ssb) - 1

    is_stick = recruitment.curve in HOCKEY_STICKS
    guess = np.log([recruitment.b]) * (1 if is_stick else -1)
    ssb = float(np.exp(falling_root(growth, guess, 0.5, 50, 1e-12))[0])
    share = 1 - recruitment.b / ssb if is_stick else recruitment(ssb / 5) / recruitment(ssb)
    return {
        "unfished_spr": unfished_spr,
        "unfished_ssb": ssb,
        "unfished_recruits": ssb / unfished_spr,
        "steepness": share,
    }
