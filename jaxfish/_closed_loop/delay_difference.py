"""Deriso's delay-difference model: the operating model of Okamura et al. (2020), as we read it.

F is the share of the biomass that is caught, and the fish spawn after that: SSB = B (1 - F).

    B[t+1] = (1 + g) S SSB[t] - g S^2 (1 - F[t]) SSB[t-1] + R[t+1]
"""

import math

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.curves import CURVES

TRUE_CURVES = ("hockey_stick", "beverton_holt", "ricker")
MOST_F = 0.99  # a larger catch is cut to this share of the biomass


class Fished(Pytree):
    """A year after its fishing."""

    ssb: Values
    ssb_before: Values
    f: Values


class DelayDifference(Pytree):
    survival: Values
    growth: Values

    @classmethod
    def conditioned(cls, survival: float, f_msy: float, b_ratio: float) -> "DelayDifference":
        """With the growth at which the deterministic Fmsy is this: the lower of Fmax and the F that leaves the break
        point, which is `b_ratio` of the unfished SSB. Both fall as g rises, so the lower of their two g's holds."""
        for name, value in (("survival", survival), ("f_msy", f_msy), ("b_ratio", b_ratio)):
            checks.number(value, name, above=0, below=1)
        left = 1 - f_msy
        slope = (1 - survival) / (f_msy * (1 - survival * left))
        share = b_ratio * (1 - survival * left) / (left * (1 - survival))
        if share * (1 + left) >= 2:  # g S would be -1 or less
            raise InputError(
                f"no stable population has a survival of {survival:.3g}, an Fmsy of {f_msy:.3g} and a b ratio of "
                f"{b_ratio:.3g}: at any growth that does not swing without end, that F takes the SSB below the break "
                "point. Lower one of the three"
            )
        return cls(
            survival, min(slope / (1 + slope * left), (1 - share) / (1 - share * left)) / survival
        )

    @property
    def generation_time(self) -> Values:
        """The mean age of the unfished spawners, which recruit at age 1."""
        return 1 / (1 - self.survival)

    def biomass(self, last: Fished, recruits: Values) -> Values:
        """Next year's. A negative g could make the survivors weigh less than nothing."""
        g, s = self.growth, self.survival
        survivors = (1 + g) * s * last.ssb - g * s**2 * (1 - last.f) * last.ssb_before
        return namespace(survivors).maximum(survivors, 0) + recruits

    def fish(self, last: Fished, biomass: Values, f: Values) -> Fished:
        return Fished(biomass * (1 - f), last.ssb, f)

    def ssb_per_recruit(self, f: Values) -> Values:
        alive = self.survival * (1 - f)
        return (1 - f) / ((1 - alive) * (1 - self.growth * alive))

    def f_at(self, ssb_per_recruit: Values) -> Values:
        """The reverse, or 0 if not even that leaves so much."""
        xp, s, g = namespace(ssb_per_recruit), self.survival, self.growth
        middle = s * (1 + g) + 1 / ssb_per_recruit
        return xp.clip(
            1 - 2 / (middle + xp.sqrt(xp.maximum(middle**2 - 4 * g * s**2, 0))), 0, MOST_F
        )


class Curve(Pytree):
    name: str = static()
    a: Values
    b: Values

    @classmethod
    def conditioned(cls, name: str, model: DelayDifference, b_ratio: float) -> "Curve":
        """With an unfished SSB of 1, and the slope of the hockey stick that breaks at `b_ratio`."""
        b = {
            "hockey_stick": b_ratio,
            "beverton_holt": 1 / b_ratio - 1,
            "ricker": -math.log(b_ratio),
        }
        return cls(name, 1 / (b_ratio * model.ssb_per_recruit(0)), b[name])

    def __call__(self, ssb: Values) -> Values:
        return CURVES[self.name](ssb, self.a, self.b)
