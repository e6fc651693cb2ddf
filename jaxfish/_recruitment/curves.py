"""Stock-recruitment curves. The same formulas serve the fits and the simulations.

A new curve is a function in `formulas.py` and an entry in `CURVES`. The fits, the diagnostics, the
default priors and the simulations take all that they know of a curve from that entry. The fits rely
on the recruits being proportional to a. A curve of the user's own is an `OwnCurve`.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

import jax
import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, is_fusing, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.formulas import (
    bent_hockey_stick,
    beverton_holt,
    constant,
    cushing,
    hockey_stick,
    ricker,
    shepherd,
    smooth_hockey_stick,
)
from jaxfish._recruitment.own_curve import OwnCurve, with_secant_slope

DEFAULT_SMOOTHNESS = 0.1
PARAMETERS = ("a", "b", "sd", "rho")  # two of the curve, and two of the deviations from it

# The user's settings that bend a curve, and are not fitted, with the values that they may have.
BENDS: dict[str, dict[str, float]] = {
    "smoothness": {"above": 0},
    "shape": {"above": 0, "at_most": 20},
}


LogBounds: TypeAlias = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class CurveFamily:
    """A formula, and what the fits need to know of its b.

    Attributes:
        formula: The recruits, from the SSB, a and b.
        b_is: The SSB at a "break", a density dependence as a "rate" per unit of SSB, or a "power".
        log_b_bounds: Where a fit looks for log b, from the lowest and the highest log SSB fitted.
        b_prior_bounds: The ends of the default prior of b, from the lowest and the highest SSB.
        steepness_bounds: Between which its steepness lies.
        b_of_steepness: Its b, from the steepness and the unfished SSB, if those may be given.
        bent_by: Which of the `BENDS` the formula has as a fourth argument, if any.
        parameters: Those that are fitted.
    """

    formula: Callable[..., Values]
    b_is: Literal["break", "rate", "power", "absent"]
    log_b_bounds: Callable[[np.ndarray, np.ndarray], LogBounds]
    b_prior_bounds: Callable[[float, float], tuple[float, float]]
    steepness_bounds: tuple[float, float] = (0.2, 1)
    b_of_steepness: Callable[[Values, Values], Values] | None = None
    bent_by: str | None = None
    parameters: tuple[str, ...] = ("a", "b")

    scale = "a"  # the parameter that the recruits are proportional to

    @property
    def b_is_break(self) -> bool:
        return self.b_is == "break"

    def at(self, ssb: Values, parameters: Mapping[str, Values], bend: Values) -> Values:
        """The recruits on the curve, from parameters by name."""
        return self(ssb, parameters["a"], parameters.get("b", 1.0), bend)

    def __call__(
        self, ssb: Values, a: Values, b: Values, bend: Values = DEFAULT_SMOOTHNESS
    ) -> Values:
        if self.bent_by is not None:
            return self.formula(ssb, a, b, bend)
        return self.formula(ssb, a, b)


def _as_they_are(low: Values, high: Values) -> tuple[Values, Values]:
    return low, high


def _break_of_steepness(steepness: Values, unfished_ssb: Values) -> Values:
    return (1 - steepness) * unfished_ssb


def _log_rates_of_saturation(low: np.ndarray, high: np.ndarray) -> LogBounds:
    return np.log(1e-8) - high, np.log(1e8) - low


def _likely_rates_of_saturation(low: float, high: float) -> tuple[float, float]:
    return 0.1 / high, 10 / low


_WITH_BREAK = partial(
    CurveFamily,
    b_is="break",
    log_b_bounds=_as_they_are,
    b_prior_bounds=_as_they_are,
    steepness_bounds=(0, 1),
    b_of_steepness=_break_of_steepness,
)
_SATURATING = partial(
    CurveFamily,
    b_is="rate",
    log_b_bounds=_log_rates_of_saturation,
    b_prior_bounds=_likely_rates_of_saturation,
)

# A break lies within the observed SSB. A fit follows the b of the other curves for as long as their
# shape still changes.
CURVES = {
    "hockey_stick": _WITH_BREAK(hockey_stick),
    "smooth_hockey_stick": _WITH_BREAK(smooth_hockey_stick, bent_by="smoothness"),
    "beverton_holt": _SATURATING(
        beverton_holt, b_of_steepness=lambda h, ssb: (5 * h - 1) / ((1 - h) * ssb)
    ),
    "ricker": CurveFamily(
        ricker,
        b_is="rate",
        log_b_bounds=lambda low, high: (np.log(1e-8) - high, np.log(100) - high),
        # Beyond b S = 20, the curve gives practically no recruits.
        b_prior_bounds=lambda low, high: (0.1 / high, 20 / high),
        steepness_bounds=(0.2, 100),
        b_of_steepness=lambda h, ssb: namespace(h).log(5 * h) / (0.8 * ssb),
    ),
    "shepherd": _SATURATING(shepherd, bent_by="shape"),
    "cushing": CurveFamily(
        cushing,
        b_is="power",
        log_b_bounds=lambda low, high: (np.log(1e-8) + 0 * low, np.log(5) + 0 * high),
        b_prior_bounds=lambda low, high: (0.0, 1.0),  # beyond 1, the stock has no bound
        b_of_steepness=lambda h, ssb: namespace(h).log(h) / np.log(0.2),
    ),
    "bent_hockey_stick": _WITH_BREAK(bent_hockey_stick, bent_by="shape"),
    "constant": CurveFamily(
        constant,
        b_is="absent",
        log_b_bounds=_as_they_are,
        b_prior_bounds=_as_they_are,
        parameters=("a",),
    ),
}
HOCKEY_STICKS = tuple(name for name, family in CURVES.items() if family.b_is_break)

Curve: TypeAlias = str | OwnCurve  # a built-in curve goes by its name
Family: TypeAlias = CurveFamily | OwnCurve


def family_of(curve: Curve) -> Family:
    return CURVES[curve] if isinstance(curve, str) else curve


def checked_bends(curves: Collection[Curve], smoothness: object, shape: object) -> dict[str, Any]:
    """The `BENDS` by name. The shape is None unless one of these curves needs it."""
    bends = {"smoothness": checks.number(smoothness, "smoothness", **BENDS["smoothness"])}
    shaped = [curve for curve in curves if family_of(curve).bent_by == "shape"]
    if shape is None and shaped:
        raise InputError(f"is missing; the {shaped[0]} curve needs one, such as 1 or 2", "shape")
    if shape is not None:
        shape = checks.number(shape, "shape", **BENDS["shape"])
    return bends | {"shape": shape if shaped else None}


def bend_of(curve: Curve, smoothness: float, shape: float | None) -> float:
    """The one of the `BENDS` that a curve reads. A curve that reads neither gets the smoothness."""
    return shape if shape is not None and family_of(curve).bent_by == "shape" else smoothness


def name_of(function: Callable[..., Values]) -> str:
    """How the tables name a user's function. It never has the name of a built-in curve."""
    function = getattr(function, "func", function)  # of a `functools.partial`
    name = getattr(function, "__name__", "")
    if not name.isidentifier():
        return "own"
    return f"own_{name}" if name in CURVES else name


def curve_names(given: object) -> object:
    """An argument `curve`, with the name of each function in its place."""
    if checks.is_list(given):
        return [curve_names(each) for each in checks.listed(given, "curve")]
    return name_of(given) if callable(given) else given


def checked_curve(given: object, named: Collection[str] = ()) -> Curve:
    """The curve of a name or a function. `named` is that of `OwnCurve.of`."""
    if isinstance(given, OwnCurve):
        return given
    if callable(given):
        return OwnCurve.of(given, name_of(given), named)
    return checks.choice(given, "curve", CURVES)


def parameter_names(curves: Collection[Curve]) -> list[str]:
    """Those of any of these curves, each once."""
    return list(dict.fromkeys(name for each in curves for name in family_of(each).parameters))


class Curves(Pytree):
    """Several curves side by side, such as one for each iteration. Call it with their SSBs.

    Attributes:
        names: The families that occur among them.
        kind: The position in `names` of each curve's family.
        parameters: Those of any of the families, by name. A curve has 1 for those of the others.
        bend: That of each curve, by `bend_of`.
        secant: If it is set, the slope of a user's curve is taken over this share of the SSB.
    """

    names: tuple[Curve, ...] = static()
    kind: Values
    parameters: dict[str, Values]
    bend: Values
    secant: Values | None = None

    @property
    def may_have_corner(self) -> bool:
        return "hockey_stick" in self.names or self.has_own

    @property
    def has_own(self) -> bool:
        """Whether any of them is a user's own."""
        return any(isinstance(name, OwnCurve) for name in self.names)

    def __call__(self, ssb: Values) -> Values:
        is_one_curve = namespace(self.kind) is not np and not self.kind.ndim
        if is_one_curve and len(self.names) > 1 and not is_fusing():
            branches = [partial(self._of_family, kind) for kind in range(len(self.names))]
            return jax.lax.switch(self.kind, branches, ssb)
        recruits = self._of_family(0, ssb)
        for kind in range(1, len(self.names)):
            other = self._of_family(kind, ssb)
            recruits = namespace(other).where(self.kind == kind, other, recruits)
        return recruits

    def _of_family(self, kind: int, ssb: Values) -> Values:
        parameters = self.parameters
        has_power = not {"shepherd", "cushing", "bent_hockey_stick"}.isdisjoint(self.names)
        if (self.has_own or has_power) and len(self.names) > 1:
            # With another family's values it might overflow, which would spoil a gradient.
            xp = namespace(ssb, self.kind)
            is_own = self.kind == kind
            parameters = {name: xp.where(is_own, each, 1) for name, each in parameters.items()}
            ssb = xp.where(is_own, ssb, 1)
        curve = self.names[kind]
        if isinstance(curve, OwnCurve) and self.secant is not None:
            return with_secant_slope(curve, ssb, parameters, self.secant)
        return family_of(curve).at(ssb, parameters, self.bend)

    def rounded(self, smoothness: Values) -> "Curves":
        """The same curves with any corners rounded off, to give them a gradient."""
        curves = self._replace(secant=smoothness) if self.has_own else self
        if "hockey_stick" not in self.names:
            return curves
        names = ["smooth_hockey_stick" if name == "hockey_stick" else name for name in self.names]
        has_corner = self.kind == self.names.index("hockey_stick")
        bend = namespace(has_corner).where(has_corner, smoothness, self.bend)
        return curves._replace(names=tuple(names), bend=bend)
