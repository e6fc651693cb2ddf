"""A stock-recruitment relationship: a curve, and the size and memory of the deviations from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.display import Displayed
from jaxfish._base.errors import within
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.curves import CURVES, DEFAULT_SMOOTHNESS, PARAMETERS, expected_recruits

# Of `recruitment.csv`, whether it holds a known relationship, a fit or a posterior.
COLUMNS = [
    "curve",
    "loss",
    "autocorrelation",
    "breaks",
    "labels",
    "regime",
    "future",
    *PARAMETERS,
    "log_likelihood",
    "k",
    "aicc",
    "aicc_weight",
    "weight",
    "selected",
    "notes",
]
PRINTED_ROWS = 12  # of that table, when a fit or a posterior is printed


class Recruitment(Pytree, Displayed):
    """A stock-recruitment relationship with known parameters.

    A `Model` takes it in place of a fit. Call it with an SSB to get the recruits on the curve.
    With S for the SSB of the parents, the curves are:

    - "hockey_stick": a min(S, b).
    - "smooth_hockey_stick": the same with its corner rounded off.
    - "beverton_holt": a S / (1 + b S).
    - "ricker": a S exp(-b S).

    Args:
        curve: The name of one of those curves.
        a: The recruits per unit of SSB when the SSB is low, in the units of the stock. It must be
            above 0.
        b: For the hockey sticks, the SSB at the break, which must be above 0. For the other
            curves, the density dependence per unit of SSB, which may be 0.
        sd: The standard deviation of the yearly innovations in log recruits, from 0 to 10.
        rho: The autocorrelation of the log deviations from one year to the next, between -1 and 1.
        smoothness: The width of the smooth hockey stick's bend, as a share of b. The other curves
            ignore it.

    Attributes:
        curve: The name of the curve.
        a: The recruits per unit of SSB when the SSB is low.
        b: The SSB at the break, or the density dependence.
        sd: The standard deviation of the yearly innovations in log recruits.
        rho: The autocorrelation of the log deviations.
        smoothness: The width of the smooth hockey stick's bend, as a share of b.
        table: The parameters as a table.

    Example:
        >>> recruitment = jf.Recruitment("hockey_stick", a=2, b=300_000, sd=0.8)
        >>> float(recruitment(100_000))
        200000.0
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
        curve = checks.choice(curve, "curve", CURVES)
        a = checks.number(a, "a", above=0)
        if CURVES[curve].b_is_break:
            b = checks.number(b, "b", above=0)
        else:
            b = checks.number(b, "b", at_least=0)
        sd = checks.number(sd, "sd", at_least=0, at_most=10)
        rho = checks.number(rho, "rho", above=-1, below=1)
        smoothness = checks.number(smoothness, "smoothness", above=0)
        self._set(curve=curve, a=a, b=b, sd=sd, rho=rho, smoothness=smoothness)

    def __call__(self, ssb: Values) -> Values:
        """The recruits on the curve, with no deviation.

        Args:
            ssb: The SSB of the parents: a number, or an array of NumPy or JAX.

        Returns:
            The recruits, in the shape of `ssb`.
        """
        return expected_recruits(self.curve, ssb, self.a, self.b, self.smoothness)

    @property
    def table(self) -> pd.DataFrame:
        """The relationship as one row of `recruitment.csv`.

        The row has `curve`, `a`, `b`, `sd` and `rho`, and is marked as `selected` and `future`
        with a `weight` of 1. The columns that describe a fit are empty.
        """
        row = {"curve": self.curve, **parameters_of(self)}
        row |= {"future": True, "weight": 1.0, "selected": True}
        return pd.DataFrame([row], columns=COLUMNS)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Recruitment", self.table[["curve", *PARAMETERS]]


def parameters_of(recruitment: Recruitment) -> dict[str, float]:
    """Its `PARAMETERS`, by name."""
    return {name: getattr(recruitment, name) for name in PARAMETERS}


def residuals_of(recruitment: Recruitment, pairs: pd.DataFrame) -> pd.Series:
    """log(recruits / curve) by year. It is not finite in a year without recruits or parents."""
    with np.errstate(all="ignore"):
        expected = recruitment(pairs["ssb"].to_numpy())
        residuals = np.log(pairs["recruits"].to_numpy() / expected)
    return pd.Series(residuals, pairs.index)


def with_changes(recruitment: Recruitment, changes: Mapping[str, object]) -> Recruitment:
    """The same relationship with another `curve`, `smoothness` or some other `parameters`."""
    current = {"curve": recruitment.curve, "smoothness": recruitment.smoothness, "parameters": None}
    new = overrides.changed(current, changes)
    with within("parameters"):
        parameters = overrides.changed(parameters_of(recruitment), new["parameters"] or {})
    return Recruitment(new["curve"], **parameters, smoothness=new["smoothness"])


def naming_columns(has_breaks: bool) -> list[str]:
    """The columns of `recruitment.csv` that tell its printed rows apart."""
    columns = ["curve", "loss", "autocorrelation"]
    if has_breaks:
        columns += ["breaks", "regime"]
    return columns
