"""Where a fitted curve leaves the stock without fishing, and how steep it is below that."""

import numpy as np
import pandas as pd

from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.steepness import Unfished


def steepness_table(candidate: Candidate, pairs: pd.DataFrame, unfished_spr: float) -> pd.DataFrame:
    """`steepness.csv`: each regime's unfished equilibrium and steepness, or NaN if it has none."""
    method = candidate.method
    estimates = candidate.estimates.values()
    parameters = {name: np.array([each[name] for each in estimates]) for name in method.columns}
    unfished = Unfished(unfished_spr, pairs["ssb"].max())
    found = unfished.steepness_and_r0(method.family, parameters, method.bend)
    has_equilibrium = found["r0"] > 0
    r0 = np.where(has_equilibrium, found["r0"], np.nan)
    columns = {
        "regime": candidate.layout.regimes,
        "unfished_spr": unfished_spr,
        "unfished_ssb": r0 * unfished_spr,
        "unfished_recruits": r0,
        "steepness": np.where(has_equilibrium, found["steepness"], np.nan),
    }
    return pd.DataFrame(columns)
