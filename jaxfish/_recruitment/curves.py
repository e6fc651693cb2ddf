"""Stock-recruitment curves. The same formulas serve the fits and the simulations.

A new curve is a formula here and an entry in `CURVES`. The fits, the diagnostics, the default
priors and the simulations take all that they know of a curve from that entry. The fits rely on the
recruits being proportional to a. A curve of the user's own is an `OwnCurve`.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import jax
import numpy as np

from jaxfish._base import checks
from jaxfish._numerics.arrays import Values, is_fusing, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.own_curve import OwnCurve, with_secant_slope

DEFAULT_SMOOTHNESS = 0.1
PARAMETERS = ("a", "b", "sd", "rho")  # two of the curve, and two of the deviations from it

LogBounds: TypeAlias = tuple[np.ndarray, np.ndarray]


def hockey_stick(ssb: Values, a: Values, b: Values) -> Values:
    """a min(S, b)."""
    return a * namespace(ssb, b).minimum(ssb, b)


def smooth_hockey_stick(ssb: Values, a: Values, b: Values, smoothness: Values) -> Values:
    """a/2 [S + sqrt(b^2 + g^2/4) - sqrt((S - b)^2 + g^2/4)], with g = smoothness x b.

    This is the curve of Mesnil and Rochet (2010). The difference of the roots is written as a
    quotient, which stays accurate when S is far below b.
    """
    sqrt = namespace(ssb, b, smoothness).sqrt
    share = ssb * (1 / b)
    bend = smoothness**2 / 4
    return a / 2 * ssb * (1 + (2 - share) / (sqrt(1 + bend) + sqrt((share - 1) ** 2 + bend)))


def beverton_holt(ssb: Values, a: Values, b: Values) -> Values:
    """a S / (1 + b S)."""
    return a * ssb / (1 + b * ssb)


def ricker(ssb: Values, a: Values, b: Values) -> Values:
    """a S exp(-b S)."""
    return a * ssb * namespace(ssb, b).exp(-b * ssb)


@dataclass(frozen=True)
class CurveFamily:
    """A formula, and what the fits need to know of its b.

    Attributes:
        formula: The recruits, from the SSB, a and b.
        b_is_break: Whether b is the SSB at a break, and not a density dependence per unit of SSB.
        log_b_bounds: Where a fit looks for log b, from the lowest and the highest log SSB fitted.
        b_prior_bounds: The ends of the default prior of b, from the lowest and the highest SSB.
        steepness_bounds: Between which its steepness lies.
        b_of_steepness: Its b, from the steepness and the unfished SSB.
        takes_smoothness: Whether the formula has the smoothness as a fourth argument.
    """

    formula: Callable[..., Values]
    b_is_break: bool
    log_b_bounds: Callable[[np.ndarray, np.ndarray], LogBounds]
    b_prior_bounds: Callable[[float, float], tuple[float, float]]
    steepness_bounds: tuple[float, float]
    b_of_steepness: Callable[[Values, Values], Values]
    takes_smoothness: bool = False

    parameters = ("a", "b")
    scale = "a"  # the parameter that the recruits are proportional to

    def at(self, ssb: Values, parameters: Mapping[str, Values], smoothness: Values) -> Values:
        """The recruits on the curve, from parameters by name."""
        return self(ssb, parameters["a"], parameters["b"], smoothness)

    def __call__(
        self, ssb: Values, a: Values, b: Values, smoothness: Values = DEFAULT_SMOOTHNESS
    ) -> Values:
        if self.takes_smoothness:
            return self.formula(ssb, a, b, smoothness)
        return self.formula(ssb, a, b)


# A break lies within the observed SSB. A fit follows the b of the other curves for as long as their
# shape still changes.
CURVES = {
    "hockey_stick": CurveFamily(
        hockey_stick,
        b_is_break=True,
        log_b_bounds=lambda low, high: (low, high),
        b_prior_bounds=lambda low, high: (low, high),
        steepness_bounds=(0, 1),
        b_of_steepness=lambda h, ssb: (1 - h) * ssb,
    ),
    "smooth_hockey_stick": CurveFamily(
        smooth_hockey_stick,
        b_is_break=True,
        log_b_bounds=lambda low, high: (low, high),
        b_prior_bounds=lambda low, high: (low, high),
        steepness_bounds=(0, 1),
        b_of_steepness=lambda h, ssb: (1 - h) * ssb,
        takes_smoothness=True,
    ),
    "beverton_holt": CurveFamily(
        beverton_holt,
        b_is_break=False,
        log_b_bounds=lambda low, high: (np.log(1e-8) - high, np.log(1e8) - low),
        b_prior_bounds=lambda low, high: (0.1 / high, 10 / low),
        steepness_bounds=(0.2, 1),
        b_of_steepness=lambda h, ssb: (5 * h - 1) / ((1 - h) * ssb),
    ),
    "ricker": CurveFamily(
        ricker,
        b_is_break=False,
        log_b_bounds=lambda low, high: (np.log(1e-8) - high, np.log(100) - high),
        # Beyond b S = 20, the curve gives practically no recruits.
        b_prior_bounds=lambda low, high: (0.1 / high, 20 / high),
        steepness_bounds=(0.2, 100),
        b_of_steepness=lambda h, ssb: namespace(h).log(5 * h) / (0.8 * ssb),
    ),
}
HOCKEY_STICKS = tuple(name for name, family in CURVES.items() if family.b_is_break)

Curve: TypeAlias = str | OwnCurve  # a built-in curve goes by its name
Family: TypeAlias = CurveFamily | OwnCurve


def family_of(curve: Curve) -> Family:
    return CURVES[curve] if isinstance(curve, str) else curve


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
        smoothness: That of each curve, which only a smooth hockey stick reads.
        secant: If it is set, the slope of a user's curve is taken over this share of the SSB.
    """

    names: tuple[Curve, ...] = static()
    kind: Values
    parameters: dict[str, Values]
    smoothness: Values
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
        if self.has_own and len(self.names) > 1:
            # With another family's values it might overflow, which would spoil a gradient.
            xp = namespace(ssb, self.kind)
            is_own = self.kind == kind
            parameters = {name: xp.where(is_own, each, 1) for name, each in parameters.items()}
            ssb = xp.where(is_own, ssb, 1)
        curve = self.names[kind]
        if isinstance(curve, OwnCurve) and self.secant is not None:
            return with_secant_slope(curve, ssb, parameters, self.secant)
        return family_of(curve).at(ssb, parameters, self.smoothness)

    def rounded(self, smoothness: Values) -> "Curves":
        """The same curves with any corners rounded off, to give them a gradient."""
        curves = self._replace(secant=smoothness) if self.has_own else self
        if "hockey_stick" not in self.names:
            return curves
        names = ["smooth_hockey_stick" if name == "hockey_stick" else name for name in self.names]
        has_corner = self.kind == self.names.index("hockey_stick")
        smoothness = namespace(has_corner).where(has_corner, smoothness, self.smoothness)
        return curves._replace(names=tuple(names), smoothness=smoothness)
