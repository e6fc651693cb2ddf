"""A stock-recruitment relationship: a curve, and the size and memory of the deviations from it."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError, suggest
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.covariates import EFFECT, Covariates
from jaxfish._recruitment.curves import (
    BENDS,
    CURVES,
    DEFAULT_SMOOTHNESS,
    PARAMETERS,
    Curve,
    CurveFamily,
    Family,
    bend_of,
    checked_bends,
    checked_curve,
    family_of,
)
from jaxfish._recruitment.own_curve import OwnCurve
from jaxfish._recruitment.parameters import expected_names, limits_of
from jaxfish._recruitment.steepness import STEEPNESS, a_and_b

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
    "aicc_two_stage",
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
    - "shepherd": a S / (1 + (b S)^g), where g is the `shape`.
    - "cushing": a S^b.
    - "bent_hockey_stick": a b (S/b)^(1 - (S/b)^g) below b, and a b above it.
    - "constant": a, whatever the SSB. It has no b.

    Args:
        curve: The name of one of those curves, or a function of your own. That takes the SSB and
            named parameters, is written with `jax.numpy`, and returns the recruits.
        a: In most curves, the recruits per unit of SSB when the SSB is low, in the units of the
            stock. It must be above 0.
        b: For the hockey sticks, the SSB at the break, and for Cushing's curve the power. Those
            must be above 0. For the others, the density dependence per unit of SSB, which may be 0.
        sd: The standard deviation of the yearly innovations in log recruits, from 0 to 10.
        rho: The autocorrelation of the log deviations from one year to the next, between -1 and 1.
        smoothness: The width of the smooth hockey stick's bend, as a share of b. The other curves
            ignore it.
        shape: The g of "shepherd" and "bent_hockey_stick", which need it. It is not fitted.
        steepness: With `r0`, in place of a and b. It is the share of `r0` that a fifth of the
            unfished SSB gives, or for a hockey stick 1 - b / unfished SSB. A `Model` works out a
            and b from its future biology.
        r0: The recruits of the unfished stock, without deviations.
        covariates: A table of covariates of log recruits, with a row for each year and a column
            for each covariate.
        **parameters: Those of your own curve. And for each covariate x, `effect_x` and perhaps
            `centre_x` (default 0): log recruits gain effect x (value - centre).

    Attributes:
        curve: The name of the curve.
        a: The recruits per unit of SSB when the SSB is low.
        b: The SSB at the break, or the density dependence. It is NaN, like `a`, if the relationship
            was given no parameter of that name.
        sd: The standard deviation of the yearly innovations in log recruits.
        rho: The autocorrelation of the log deviations.
        smoothness: The width of the smooth hockey stick's bend, as a share of b.
        shape: The g of a curve that has one, or else None.
        parameters: All the parameters, by name.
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
    shape: float | None

    def __init__(
        self,
        curve: str | Callable[..., Values] = "hockey_stick",
        *,
        a: float | None = None,
        b: float | None = None,
        sd: float,
        rho: float = 0.0,
        smoothness: float = DEFAULT_SMOOTHNESS,
        shape: float | None = None,
        steepness: float | None = None,
        r0: float | None = None,
        covariates: pd.DataFrame | None = None,
        **parameters: float,
    ) -> None:
        named = {"a": a, "b": b, "steepness": steepness, "r0": r0, "sd": sd, "rho": rho}
        given = {name: value for name, value in (named | parameters).items() if value is not None}
        checked = checked_curve(curve, given)
        table = Covariates.of(covariates)
        values = _checked_parameters(given, family_of(checked), table)
        self._set(curve=str(checked), **checked_bends([checked], smoothness, shape))
        self._set(**{name: values.get(name, math.nan) for name in PARAMETERS})
        if isinstance(checked, OwnCurve) or tuple(values) != PARAMETERS:
            # A built-in curve with a and b stays a dataclass of just its arguments.
            object.__setattr__(self, "__class__", _ExtendedRecruitment)
            others = {name: value for name, value in values.items() if name not in PARAMETERS}
            self._set(_others=others, _names=tuple(values), _curve=checked, _covariates=table)

    def __call__(self, ssb: Values) -> Values:
        """The recruits on the curve, with no deviation, and with any covariates at their centres.

        Args:
            ssb: The SSB of the parents: a number, or an array of NumPy or JAX.

        Returns:
            The recruits, in the shape of `ssb`.
        """
        if needs_biology(self):
            problem = "gives no curve without a stock's biology; a Model supplies that"
            raise InputError(problem, "steepness")
        return family_of(curve_of(self)).at(ssb, self.parameters, bend_in(self))

    @property
    def parameters(self) -> dict[str, float]:
        """All the parameters, by name."""
        values = {name: getattr(self, name) for name in PARAMETERS}
        if not isinstance(self, _ExtendedRecruitment):
            return values
        return {name: (values | self._others)[name] for name in self._names}

    @property
    def table(self) -> pd.DataFrame:
        """The relationship as one row of `recruitment.csv`.

        The row has the `curve` and its parameters, and is marked as `selected` and `future` with a
        `weight` of 1. The columns that describe a fit are empty.
        """
        row = {"curve": self.curve, **self.parameters}
        return recruitment_table([row | {"future": True, "weight": 1.0, "selected": True}])

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Recruitment", self.table[["curve", *self.parameters]]


class _ExtendedRecruitment(Recruitment):
    """A relationship with a user's own curve, with covariates, or with other than a and b."""

    _others: dict[str, float]  # the parameters that have no attribute
    _names: tuple[str, ...] = static()  # of all the parameters, in their order
    _curve: Curve = static()
    _covariates: Covariates | None = static()


def _checked_parameters(
    given: Mapping[str, object], family: Family, covariates: Covariates | None
) -> dict[str, float]:
    needed, optional = expected_names(family, covariates, given)
    for name in given:
        if name not in (*needed, *optional):
            if name == "b" and isinstance(family, CurveFamily) and family.b_is == "absent":
                raise InputError("does not apply to constant recruitment, which has only a", name)
            if {name, needed[0]} <= {"a", "b", *STEEPNESS} and isinstance(family, CurveFamily):
                raise InputError("expected a and b, or else steepness and r0, but not both", name)
            if name.startswith(EFFECT) and covariates is None:
                raise InputError("is the effect of a covariate, and needs `covariates`", name)
            raise InputError(f"unknown key; {suggest(name, [*needed, *optional])}", name)
    for name in needed:
        if name not in given:
            raise InputError("is missing, and has no default", name)
    return {
        name: checks.number(given.get(name, 0.0), name, **limits_of(name, family))
        for name in (*needed, *optional)
    }


def curve_of(recruitment: Recruitment) -> Curve:
    return (
        recruitment._curve if isinstance(recruitment, _ExtendedRecruitment) else recruitment.curve
    )


def bend_in(recruitment: Recruitment) -> float:
    return bend_of(curve_of(recruitment), recruitment.smoothness, recruitment.shape)


def covariates_of(recruitment: Recruitment) -> Covariates | None:
    return recruitment._covariates if isinstance(recruitment, _ExtendedRecruitment) else None


def _has_steepness(recruitment: Recruitment) -> bool:
    """Whether a steepness and an R0 stand in for the a and b of a built-in curve."""
    return recruitment.curve in CURVES and "steepness" in recruitment.parameters


def needs_biology(recruitment: Recruitment) -> bool:
    """Whether it has a steepness and an R0, which have not yet given a and b."""
    return _has_steepness(recruitment) and "a" not in recruitment.parameters


def on_biology(recruitment: Recruitment, unfished_spr: float) -> Recruitment:
    """The relationship with the a and b that its steepness and R0, if it has any, come to."""
    if not _has_steepness(recruitment):
        return recruitment
    family = CURVES[recruitment.curve]
    values = a_and_b(family, recruitment.parameters, unfished_spr, bend_in(recruitment))
    names = tuple(dict.fromkeys((*values, *recruitment.parameters)))
    return recruitment._replace(a=float(values["a"]), b=float(values["b"]), _names=names)


def residuals_of(recruitment: Recruitment, pairs: pd.DataFrame) -> pd.Series:
    """The residual of each year, by `log_residuals`."""
    residuals = log_residuals(
        curve_of(recruitment),
        recruitment.parameters,
        bend_in(recruitment),
        covariates_of(recruitment),
        pairs,
    )
    return pd.Series(residuals, pairs.index)


def log_residuals(
    curve: Curve,
    parameters: Mapping[str, Values],
    bend: Values,
    covariates: Covariates | None,
    pairs: pd.DataFrame,
    factors: tuple[Values, Values] = (1.0, 1.0),
) -> np.ndarray:
    """log(recruits / curve) less what the covariates add, with the years on the last axis.

    It is not finite in a year without recruits, parents or a covariate. `factors` multiply the
    SSBs and the recruits of the pairs.
    """
    ssb_factors, recruit_factors = factors
    with np.errstate(all="ignore"):
        expected = family_of(curve).at(pairs["ssb"].to_numpy() * ssb_factors, parameters, bend)
        residuals = np.log(pairs["recruits"].to_numpy() * recruit_factors / expected)
    if covariates is None:
        return residuals
    return residuals - covariates.log_factor(parameters, pairs.index)


def with_changes(recruitment: Recruitment, changes: Mapping[str, object]) -> Recruitment:
    """The same relationship with another `curve`, other `BENDS` or some other `parameters`."""
    current = {"curve": curve_of(recruitment)} | {
        name: getattr(recruitment, name) for name in BENDS
    }
    new = overrides.changed(current | {"parameters": None}, changes)
    changed = dict(new["parameters"] or {})
    kept = recruitment.parameters
    replaced: tuple[str, ...]
    if _has_steepness(recruitment):
        replaced = STEEPNESS if {"a", "b"} & set(changed) else ("a", "b")
    else:
        replaced = ("a", "b") if set(STEEPNESS) & (set(changed) - set(kept)) else ()
    parameters = {name: kept[name] for name in kept if name not in replaced} | changed
    return given_relationship(
        {name: new[name] for name in current}, parameters, covariates_of(recruitment)
    )


def given_relationship(
    of_curve: Mapping[str, Any], parameters: Mapping[str, Any], covariates: Any
) -> Recruitment:
    """A relationship from a study's keys, which its errors name. `of_curve` has `curve` too."""
    try:
        for name in parameters:
            if name in (*of_curve, "covariates"):
                raise InputError("belongs beside `parameters`, not in it", f"parameters.{name}")
        arguments: dict[str, Any] = {**of_curve, "covariates": covariates, "sd": None, **parameters}
        return Recruitment(**arguments)
    except InputError as error:
        if str(error.key).startswith((*of_curve, "covariates", "parameters")):
            raise
        raise InputError(error.problem, f"parameters.{error.key}") from None


def recruitment_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """`recruitment.csv`: the usual `COLUMNS`, and then any further parameters."""
    names = dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)])
    return pd.DataFrame(rows, columns=list(names))


def parameter_columns(table: pd.DataFrame) -> list[str]:
    """The columns of a `recruitment_table` that hold parameters."""
    names = [name for name in table.columns if name in PARAMETERS or name not in COLUMNS]
    return [name for name in names if table[name].notna().any()]


def aicc_columns(table: pd.DataFrame) -> list[str]:
    """The columns of a `recruitment_table` by which its candidates were ranked."""
    return ["aicc", "aicc_two_stage"] if table["aicc_two_stage"].notna().any() else ["aicc"]


def naming_columns(has_breaks: bool) -> list[str]:
    """The columns of `recruitment.csv` that tell its printed rows apart."""
    columns = ["curve", "loss", "autocorrelation"]
    if has_breaks:
        columns += ["breaks", "regime"]
    return columns
