"""The relationships that the iterations of a run follow."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Bool

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._recruitment.relationship import Recruitment, parameters_of


@dataclass(frozen=True)
class Ensemble:
    """Weighted relationships, its members: a single one, a few fits, or a posterior's draws.

    Attributes:
        parameters: A row for each member: curve, a, b, sd, rho, smoothness and weight.
        residuals: A row for each member, and a column for every year of the stock.
        is_fitted: Which of those years each member's relationship was fitted to.
        excluded: The years that the user left out of the fit.
    """

    parameters: pd.DataFrame
    residuals: pd.DataFrame
    is_fitted: Bool[np.ndarray, "members years"]
    excluded: list[int]

    @classmethod
    def of_one(
        cls,
        recruitment: Recruitment,
        weight: float,
        residuals: pd.Series,
        fitted_years: Iterable[int],
        excluded: list[int],
    ) -> "Ensemble":
        """An ensemble with one member."""
        row = {"curve": recruitment.curve, **parameters_of(recruitment)}
        row |= {"smoothness": recruitment.smoothness, "weight": weight}
        is_fitted = residuals.index.isin(list(fitted_years))
        return cls(pd.DataFrame([row]), residuals.to_frame().T, is_fitted[None], excluded)

    @classmethod
    def joined(cls, parts: list["Ensemble"]) -> "Ensemble":
        """The members of several ensembles that come from one fit."""
        return cls(
            parameters=pd.concat([part.parameters for part in parts], ignore_index=True),
            residuals=pd.concat([part.residuals for part in parts], ignore_index=True),
            is_fitted=np.concatenate([part.is_fitted for part in parts]),
            excluded=parts[0].excluded,
        )

    def column(self, name: str) -> np.ndarray:
        """One column of `parameters`."""
        return self.parameters[name].to_numpy()


def given_weights(average: object, count: int) -> np.ndarray:
    """The user's own weights for `count` candidates, checked and scaled to add up to 1."""
    listed = checks.listed(average, "average")
    weights = np.array([checks.number(weight, "average", at_least=0) for weight in listed])
    if len(weights) != count or not weights.any():
        expected = f"a weight for each of the {count} candidates, not all 0"
        raise InputError(f"found {weights.tolist()}, expected {expected}", "average")
    return weights / weights.sum()
