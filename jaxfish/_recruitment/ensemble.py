"""The relationships that the iterations of a run follow."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxfish._base import checks
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._recruitment.covariates import Covariates
from jaxfish._recruitment.curves import Curve
from jaxfish._recruitment.relationship import Recruitment, bend_in, covariates_of, curve_of

_FAR = 5  # curves that lie this many times from the assessed recruits are suspect


@dataclass(frozen=True)
class Ensemble:
    """Weighted relationships, its members: a single one, a few fits, or a posterior's draws.

    Each member has a row. If regimes switch, those rows are of the regime in which each member
    starts, and a further block of as many rows follows for each of its other regimes.

    Attributes:
        parameters: Each row's parameters, by name, and its `bend` and weight. A sampled
            posterior also numbers the `stratum`, which is its model and future regime.
        curves: Each row's curve.
        residuals: Each row's residuals, with a column for every year of the stock.
        is_fitted: Which of those years each row's relationship was fitted to.
        excluded: The years that the user left out of the fit.
        covariates: Those whose effects are among the parameters.
        transitions: If regimes switch, each member's yearly chances to go from block to block.
    """

    parameters: pd.DataFrame
    curves: list[Curve]
    residuals: pd.DataFrame
    is_fitted: Bool[np.ndarray, "rows years"]
    excluded: list[int]
    covariates: Covariates | None
    transitions: Float[np.ndarray, "members regimes regimes"] | None = None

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
        row = recruitment.parameters | {"bend": bend_in(recruitment), "weight": weight}
        return cls(
            parameters=pd.DataFrame([row]),
            curves=[curve_of(recruitment)],
            residuals=residuals.to_frame().T,
            is_fitted=residuals.index.isin(list(fitted_years))[None],
            excluded=excluded,
            covariates=covariates_of(recruitment),
        )

    @classmethod
    def joined(cls, parts: list["Ensemble"]) -> "Ensemble":
        """The rows of several ensembles that come from one fit."""
        return cls(
            parameters=pd.concat([part.parameters for part in parts], ignore_index=True),
            curves=[curve for part in parts for curve in part.curves],
            residuals=pd.concat([part.residuals for part in parts], ignore_index=True),
            is_fitted=np.concatenate([part.is_fitted for part in parts]),
            excluded=parts[0].excluded,
            covariates=parts[0].covariates,
        )

    @classmethod
    def of_groups(cls, groups: list["MemberGroup"]) -> "Ensemble":
        """The members of several groups. A regime that none of them can reach has no rows."""
        size = max(len(group.regimes) for group in groups)
        if size == 1:
            return cls.joined([group.regimes[0] for group in groups])
        # A group with fewer regimes repeats its last, in blocks that it never goes to.
        blocks = [
            group.regimes[min(number, len(group.regimes) - 1)]
            for number in range(size)
            for group in groups
        ]
        padded = []
        for regimes, transitions in groups:
            own = np.tile(np.eye(size), (len(transitions), 1, 1))
            own[:, : len(regimes), : len(regimes)] = transitions
            padded.append(own)
        return dataclasses.replace(cls.joined(blocks), transitions=np.concatenate(padded))

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self.parameters if self.transitions is None else self.transitions)

    def warn_if_far_from_the_data(self) -> None:
        """Given parameters may be in another unit, or be those of another curve."""
        residuals = self.residuals.where(self.is_fitted).clip(-50, 50)
        typical = residuals.median(axis=1).fillna(0)
        ratio = np.exp(np.average(typical, weights=self.column("weight")))
        if not 1 / _FAR < ratio < _FAR:
            warn(
                f"The assessed recruits are typically {short(ratio)} times what the given "
                "parameters expect. Check their curve and units, and the centres of any covariates."
            )

    def column(self, name: str) -> np.ndarray:
        """One column of `parameters`."""
        return self.parameters[name].to_numpy()


class MemberGroup(NamedTuple):
    """Members of one model that start in one regime.

    Attributes:
        regimes: The members in each regime that they can reach, first the one that they start in.
        transitions: Each member's yearly chances to go from one of those regimes to another.
    """

    regimes: list[Ensemble]
    transitions: Float[np.ndarray, "members regimes regimes"]


def given_weights(average: object, count: int) -> np.ndarray:
    """The user's own weights for `count` candidates, checked and scaled to add up to 1."""
    listed = checks.listed(average, "average")
    weights = np.array([checks.number(weight, "average", at_least=0) for weight in listed])
    if len(weights) != count or not weights.any():
        expected = f"a weight for each of the {count} candidates, not all 0"
        raise InputError(f"found {weights.tolist()}, expected {expected}", "average")
    return weights / weights.sum()
