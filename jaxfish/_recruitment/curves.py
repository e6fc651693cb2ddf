"""Stock-recruitment curves. The same formulas serve the fits and the simulations.

A new curve is a formula here and an entry in `CURVES`. The fits, the diagnostics, the default
priors and the simulations take all that they know of a curve from that entry. The fits rely on the
recruits being proportional to a.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static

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
        takes_smoothness: Whether the formula has the smoothness as a fourth argument.
    """

    formula: Callable[..., Values]
    b_is_break: bool
    log_b_bounds: Callable[[np.ndarray, np.ndarray], LogBounds]
    b_prior_bounds: Callable[[float, float], tuple[float, float]]
    takes_smoothness: bool = False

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
    ),
    "smooth_hockey_stick": CurveFamily(
        smooth_hockey_stick,
        b_is_break=True,
        log_b_bounds=lambda low, high: (low, high),
        b_prior_bounds=lambda low, high: (low, high),
        takes_smoothness=True,
    ),
    "beverton_holt": CurveFamily(
        beverton_holt,
        b_is_break=False,
        log_b_bounds=lambda low, high: (np.log(1e-8) - high, np.log(1e8) - low),
        b_prior_bounds=lambda low, high: (0.1 / high, 10 / low),
    ),
    "ricker": CurveFamily(
        ricker,
        b_is_break=False,
        log_b_bounds=lambda low, high: (np.log(1e-8) - high, np.log(100) - high),
        # Beyond b S = 20, the curve gives practically no recruits.
        b_prior_bounds=lambda low, high: (0.1 / high, 20 / high),
    ),
}
HOCKEY_STICKS = tuple(name for name, family in CURVES.items() if family.b_is_break)


def expected_recruits(curve: str, ssb: Values, a: Values, b: Values, smoothness: Values) -> Values:
    """The recruits on the curve of this name."""
    return CURVES[curve](ssb, a, b, smoothness)


class Curves(Pytree):
    """Several curves side by side, such as one for each iteration. Call it with their SSBs.

    Attributes:
        names: The families that occur among them.
        kind: The position in `names` of each curve's family.
    """

    names: tuple[str, ...] = static()
    kind: Values
    a: Values
    b: Values
    smoothness: Values

    def __call__(self, ssb: Values) -> Values:
        by_family = [CURVES[name](ssb, self.a, self.b, self.smoothness) for name in self.names]
        recruits = by_family[0]
        for kind, other in enumerate(by_family[1:], start=1):
            recruits = namespace(other).where(self.kind == kind, other, recruits)
        return recruits

    def rounded(self, smoothness: Values) -> "Curves":
        """The same curves with each hockey stick's corner rounded off, to give it a gradient."""
        if "hockey_stick" not in self.names:
            return self
        names = ["smooth_hockey_stick" if name == "hockey_stick" else name for name in self.names]
        has_corner = self.kind == self.names.index("hockey_stick")
        smoothness = namespace(has_corner).where(has_corner, smoothness, self.smoothness)
        return self._replace(names=tuple(names), smoothness=smoothness)
