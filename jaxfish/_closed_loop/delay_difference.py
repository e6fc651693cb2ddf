"""Deriso's delay-difference model: the operating model of Okamura et al. (2020), as we read it.

    B[t+1] = (1 + g) S SSB[t] - g S^2 (1 - F[t]) SSB[t-1] + R[t+1]

B is the biomass, S the survival from natural mortality, g the growth and R the recruits' biomass.
F is the share of the biomass that is caught, and the fish spawn after that: SSB = B (1 - F).

The formulas serve both NumPy and JAX.
"""

import math

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.curves import CURVES

TRUE_CURVES = ("hockey_stick", "beverton_holt", "ricker")
HIGHEST_F = 0.99  # a larger catch is cut to this share of the biomass


class StockState(Pytree):
    """The stock at the end of a year: all that the next year's biomass depends on."""

    ssb: Values
    ssb_before: Values  # of the year before
    f: Values

    def after_fishing(self, biomass: Values, f: Values) -> "StockState":
        """The state a year on, when the share `f` of that year's biomass is caught."""
        return StockState(biomass * (1 - f), self.ssb, f)


class DelayDifference(Pytree):
    """The biology of a stock: S and g in the module's equation."""

    survival: float
    growth: float

    @classmethod
    def conditioned(cls, survival: float, f_msy: float, b_ratio: float) -> "DelayDifference":
        """The model whose growth makes `f_msy` its deterministic Fmsy.

        On a hockey stick, Fmsy is the lower of Fmax and the F that leaves the break point, which is
        `b_ratio` of the unfished SSB. Both fall as g rises, so the lower of their two g's holds.
        """
        for name, value in (("survival", survival), ("f_msy", f_msy), ("b_ratio", b_ratio)):
            checks.number(value, name, above=0, below=1)
        uncaught = 1 - f_msy

        # The yield per recruit peaks where g S / (1 - g S uncaught) has this value.
        at_peak = (1 - survival) / (f_msy * (1 - survival * uncaught))
        gs_for_f_max = at_peak / (1 + at_peak * uncaught)

        # The SSB is at the break point where (1 - g S) / (1 - g S uncaught) has this value.
        at_break = b_ratio * (1 - survival * uncaught) / (uncaught * (1 - survival))
        if at_break * (1 + uncaught) >= 2:  # g S would be -1 or less
            raise InputError(
                f"no stable population has a survival of {survival:.3g}, an Fmsy of {f_msy:.3g} "
                f"and a b ratio of {b_ratio:.3g}: at any growth that does not swing without end, "
                "that F takes the SSB below the break point. Lower one of the three"
            )
        gs_for_break = (1 - at_break) / (1 - at_break * uncaught)
        return cls(survival, min(gs_for_f_max, gs_for_break) / survival)

    @property
    def generation_time(self) -> float:
        """The mean age of the unfished spawners, which recruit at age 1."""
        return 1 / (1 - self.survival)

    def biomass(self, last: StockState, recruits: Values) -> Values:
        """The biomass of the year after `last`, before its fishing."""
        g, s = self.growth, self.survival
        survivors = (1 + g) * s * last.ssb - g * s**2 * (1 - last.f) * last.ssb_before
        # A negative g could make the survivors weigh less than nothing.
        return namespace(survivors).maximum(survivors, 0) + recruits

    def ssb_per_recruit(self, f: Values) -> Values:
        """The SSB in equilibrium at a constant F, for each unit of the recruits' biomass."""
        alive = self.survival * (1 - f)
        return (1 - f) / ((1 - alive) * (1 - self.growth * alive))

    def f_at(self, ssb_per_recruit: Values) -> Values:
        """The F that leaves this SSB per recruit, or 0 if even no fishing leaves less.

        It solves g S^2 x^2 - linear x + 1 = 0 for x = 1 - F, in a form that holds at g = 0 too.
        """
        xp = namespace(ssb_per_recruit)
        g, s = self.growth, self.survival
        linear = s * (1 + g) + 1 / ssb_per_recruit
        discriminant = xp.maximum(linear**2 - 4 * g * s**2, 0)
        uncaught = 2 / (linear + xp.sqrt(discriminant))
        return xp.clip(1 - uncaught, 0, HIGHEST_F)


class Curve(Pytree):
    """A stock-recruitment curve. Calling it with an SSB gives the mean biomass of the recruits."""

    name: str = static()
    a: Values
    b: Values

    @classmethod
    def conditioned(cls, name: str, model: DelayDifference, b_ratio: float) -> "Curve":
        """The curve with an unfished SSB of 1.

        Its slope at the origin is that of the hockey stick that breaks at `b_ratio`.
        """
        a = 1 / (b_ratio * model.ssb_per_recruit(0))
        b = {
            "hockey_stick": b_ratio,
            "beverton_holt": 1 / b_ratio - 1,
            "ricker": -math.log(b_ratio),
        }
        return cls(name, a, b[name])

    def __call__(self, ssb: Values) -> Values:
        return CURVES[self.name](ssb, self.a, self.b)
