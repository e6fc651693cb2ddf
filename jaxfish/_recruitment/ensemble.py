"""The relationships that the iterations of a run follow: one, a few averaged fits, or a posterior's draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool

from jaxfish._base import checks
from jaxfish._base.errors import InputError


@dataclass(frozen=True)
class Ensemble:
    parameters: pd.DataFrame  # a row for each: curve, a, b, sd, rho, smoothness and weight
    residuals: pd.DataFrame  # a row for each, and a column for every year of the stock
    describes: Bool[
        np.ndarray, "members years"
    ]  # the years that each one's relationship was fitted to
    excluded: list[int]

    @classmethod
    def joined(cls, parts: list["Ensemble"]) -> "Ensemble":
        parameters, residuals = (
            pd.concat([getattr(part, name) for part in parts], ignore_index=True)
            for name in ("parameters", "residuals")
        )
        return cls(
            parameters,
            residuals,
            np.concatenate([part.describes for part in parts]),
            parts[0].excluded,
        )


def given_weights(average: Any, count: int) -> np.ndarray:
    weights = np.array(
        [
            checks.number(weight, "average", at_least=0)
            for weight in checks.listed(average, "average")
        ]
    )
    if len(weights) != count or not weights.any():
        raise InputError(
            f"found {weights.tolist()}, expected a weight for each of the {count} candidates, not all 0",
            "average",
        )
    return weights / weights.sum()
