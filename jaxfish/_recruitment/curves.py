"""Stock-recruitment curves. The same formulas serve the fits and the simulations."""

from collections.abc import Callable

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static

DEFAULT_SMOOTHNESS = 0.1
PARAMETERS = ("a", "b", "sd", "rho")  # of a curve, and of the deviations from it


def hockey_stick(ssb: Values, a: Values, b: Values) -> Values:
    return a * namespace(ssb, b).minimum(ssb, b)


def smooth_hockey_stick(ssb: Values, a: Values, b: Values, smoothness: Values) -> Values:
    """a/2 [S + sqrt(b^2 + g^2/4) - sqrt((S - b)^2 + g^2/4)] with g = smoothness x b (Mesnil and Rochet 2010).

    The difference of the roots is written as a quotient, which stays accurate when S is far below b.
    """
    sqrt, share, bend = namespace(ssb, b, smoothness).sqrt, ssb * (1 / b), smoothness**2 / 4
    return a / 2 * ssb * (1 + (2 - share) / (sqrt(1 + bend) + sqrt((share - 1) ** 2 + bend)))


def beverton_holt(ssb: Values, a: Values, b: Values) -> Values:
    return a * ssb / (1 + b * ssb)


def ricker(ssb: Values, a: Values, b: Values) -> Values:
    return a * ssb * namespace(ssb, b).exp(-b * ssb)


CURVES: dict[str, Callable[..., Values]] = {
    curve.__name__: curve for curve in (hockey_stick, smooth_hockey_stick, beverton_holt, ricker)
}
HOCKEY_STICKS = ("hockey_stick", "smooth_hockey_stick")


def expected_recruits(curve: str, ssb: Values, a: Values, b: Values, smoothness: Values) -> Values:
    return CURVES[curve](ssb, a, b, *([smoothness] if curve == "smooth_hockey_stick" else []))


class Curves(Pytree):
    """Several curves side by side. `kind` says which of `names` each one is."""

    names: tuple[str, ...] = static()
    kind: Values
    a: Values
    b: Values
    smoothness: Values

    def __call__(self, ssb: Values) -> Values:
        recruits, *others = (
            expected_recruits(name, ssb, self.a, self.b, self.smoothness) for name in self.names
        )
        for kind, other in enumerate(others, start=1):
            recruits = namespace(other).where(self.kind == kind, other, recruits)
        return recruits

    def rounded(self, smoothness: Values) -> "Curves":
        """The same curves, with the corner of each hockey stick rounded off so that it has a gradient."""
        if "hockey_stick" not in self.names:
            return self
        sharp = self.kind == self.names.index("hockey_stick")
        return self._replace(
            names=tuple(
                "smooth_hockey_stick" if name == "hockey_stick" else name for name in self.names
            ),
            smoothness=namespace(sharp).where(sharp, smoothness, self.smoothness),
        )
