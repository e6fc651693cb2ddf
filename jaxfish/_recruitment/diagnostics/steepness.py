"""Where a curve leaves the stock without fishing, and how well it keeps up recruits below that."""

import numpy as np
import pandas as pd

from jaxfish._numerics.search import falling_root
from jaxfish._recruitment.curves import CURVES
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.relationship import Recruitment


def steepness_table(candidate: Candidate, unfished_spr: float) -> pd.DataFrame:
    """`steepness.csv`: each regime's unfished equilibrium and steepness, or NaN if it has none."""
    rows = []
    for regime in candidate.layout.regimes:
        recruitment = candidate.recruitment(regime)
        unfished_ssb = _equilibrium_ssb(recruitment, unfished_spr)
        row = {
            "regime": regime,
            "unfished_spr": unfished_spr,
            "unfished_ssb": unfished_ssb,
            "unfished_recruits": unfished_ssb / unfished_spr,
            "steepness": _steepness(recruitment, unfished_ssb),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _equilibrium_ssb(recruitment: Recruitment, spr: float) -> float:
    """The SSB whose recruits just replace it, at this SSB per recruit."""

    def growth(log_ssb: np.ndarray, _: np.ndarray) -> np.ndarray:
        ssb = np.exp(log_ssb)
        return recruitment(ssb) * spr / ssb - 1

    # The search starts where density begins to matter: at a break, or else at 1 / b.
    log_b = np.log([recruitment.b])
    guess = log_b if CURVES[recruitment.curve].b_is_break else -log_b
    log_ssb = falling_root(growth, guess, step=0.5, reach=50, tolerance=1e-12)
    return float(np.exp(log_ssb)[0])


def _steepness(recruitment: Recruitment, unfished_ssb: float) -> float:
    """The share of the unfished recruits that a fifth of the unfished SSB gives.

    For a hockey stick that is nearly always 1, so FRA uses 1 - b / unfished SSB instead.
    """
    if CURVES[recruitment.curve].b_is_break:
        return 1 - recruitment.b / unfished_ssb
    return recruitment(unfished_ssb / 5) / recruitment(unfished_ssb)
