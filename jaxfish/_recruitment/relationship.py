"""A stock-recruitment relationship: a curve, and the size and memory of the deviations from it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.display import Displayed
from jaxfish._base.errors import within
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.curves import (
    CURVES,
    DEFAULT_SMOOTHNESS,
    HOCKEY_STICKS,
    PARAMETERS,
    expected_recruits,
)
from jaxfish._recruitment.ensemble import Ensemble

COLUMNS = [
    *("curve", "loss", "autocorrelation", "breaks", "labels", "regime", "future", *PARAMETERS),
    *("log_likelihood", "k", "aicc", "aicc_weight", "weight", "selected", "notes"),
]


class Recruitment(Pytree, Displayed):
    """A relationship with known parameters. Call it with an SSB to get the recruits on the curve.

    Args:
        curve: "hockey_stick", "smooth_hockey_stick", "beverton_holt" or "ricker".
        a: Recruits per unit of SSB, at a low SSB.
        b: The SSB at a hockey stick's break; for the other curves, the density dependence per unit of SSB.
        sd: Of the yearly innovations in log recruits.
        rho: The autocorrelation of the log deviations.
        smoothness: The width of the smooth hockey stick's bend, as a share of b.
    """

    curve: str = static()
    a: float
    b: float
    sd: float
    rho: float
    smoothness: float

    def __init__(
        self,
        curve: str = "hockey_stick",
        *,
        a: float,
        b: float,
        sd: float,
        rho: float = 0.0,
        smoothness: float = DEFAULT_SMOOTHNESS,
    ) -> None:
        self._set(
            curve=checks.choice(curve, "curve", CURVES),
            a=checks.number(a, "a", above=0),
            b=checks.number(b, "b", above=0)
            if curve in HOCKEY_STICKS
            else checks.number(b, "b", at_least=0),
            sd=checks.number(sd, "sd", at_least=0, at_most=10),
            rho=checks.number(rho, "rho", above=-1, below=1),
            smoothness=checks.number(smoothness, "smoothness", above=0),
        )

    def __call__(self, ssb: Values) -> Values:
        return expected_recruits(self.curve, ssb, self.a, self.b, self.smoothness)

    @property
    def table(self) -> pd.DataFrame:
        """The parameters, in the columns of `recruitment.csv`."""
        row = {name: getattr(self, name) for name in ("curve", *PARAMETERS)}
        return pd.DataFrame(
            [{**row, "future": True, "weight": 1.0, "selected": True}], columns=COLUMNS
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Recruitment", self.table[["curve", *PARAMETERS]]


def residuals_of(recruitment: Recruitment, pairs: pd.DataFrame) -> pd.Series:
    """log(recruits / curve), which is not finite in a year without recruits or parents."""
    with np.errstate(all="ignore"):
        return pd.Series(
            np.log(pairs["recruits"].to_numpy() / recruitment(pairs["ssb"].to_numpy())), pairs.index
        )


def with_changes(recruitment: Recruitment, changes: Mapping[str, Any]) -> "Recruitment":
    parameters = {name: getattr(recruitment, name) for name in PARAMETERS}
    new = overrides.changed(
        {"curve": recruitment.curve, "smoothness": recruitment.smoothness, "parameters": None},
        changes,
    )
    with within("parameters"):
        parameters = overrides.changed(parameters, new.pop("parameters") or {})
    return Recruitment(**new, **parameters)


def as_member(
    recruitment: Recruitment,
    weight: float,
    residuals: pd.Series,
    describes: Iterable[int],
    excluded: list[int],
) -> Ensemble:
    parameters = pd.DataFrame([{**vars(recruitment), "weight": weight}])
    return Ensemble(
        parameters, residuals.to_frame().T, residuals.index.isin(list(describes))[None], excluded
    )
