"""A method of fitting: a curve, a loss and a treatment of autocorrelation."""

from dataclasses import dataclass

from jaxfish._recruitment.covariates import Covariates
from jaxfish._recruitment.curves import (
    CURVES,
    DEFAULT_SMOOTHNESS,
    Curve,
    CurveFamily,
    Family,
    bend_of,
    family_of,
)

LOSSES = ("l2", "l1")
AUTOCORRELATIONS = ("none", "two_stage", "joint")


@dataclass(frozen=True)
class FitMethod:
    """A curve, with one choice among each of `LOSSES` and `AUTOCORRELATIONS`.

    `bounds` are the lowest and the highest value of any parameters of a curve of the user's own.
    """

    curve: Curve
    loss: str
    autocorrelation: str
    smoothness: float = DEFAULT_SMOOTHNESS
    covariates: Covariates | None = None
    bounds: tuple[tuple[str, tuple[float, float]], ...] = ()
    shape: float | None = None

    @property
    def bends(self) -> dict[str, float]:
        """The smoothness or the shape, by name, if its curve reads either."""
        name = self.family.bent_by
        return {} if name is None else {name: self.bend}

    @property
    def bend(self) -> float:
        return bend_of(self.curve, self.smoothness, self.shape)

    @property
    def family(self) -> Family:
        return family_of(self.curve)

    @property
    def built_in(self) -> CurveFamily:
        """The family, where it is known to be built in."""
        return CURVES[str(self.curve)]

    @property
    def is_plain(self) -> bool:
        """Whether it has a built-in curve and no covariates."""
        return isinstance(self.curve, str) and self.covariates is None

    @property
    def has_profile(self) -> bool:
        """Whether its likelihood is searched along b alone."""
        return self.is_plain and "b" in self.family.parameters

    @property
    def names(self) -> dict[str, str]:
        """The columns that name the method in a table."""
        curve = str(self.curve)
        return {"curve": curve, "loss": self.loss, "autocorrelation": self.autocorrelation}

    @property
    def has_autocorrelation(self) -> bool:
        return self.autocorrelation != "none"

    @property
    def is_joint(self) -> bool:
        """Whether rho is fitted together with the curve, in one likelihood."""
        return self.autocorrelation == "joint"

    @property
    def effects(self) -> tuple[str, ...]:
        return () if self.covariates is None else self.covariates.effects

    @property
    def centres(self) -> dict[str, float]:
        return {} if self.covariates is None else self.covariates.centres

    @property
    def columns(self) -> tuple[str, ...]:
        """All the parameters of a regime."""
        return (*self.family.parameters, "sd", "rho", *self.effects)

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those that it estimates. Without autocorrelation, rho is fixed at 0."""
        return tuple(name for name in self.columns if name != "rho" or self.has_autocorrelation)

    @property
    def parameter_count(self) -> int:
        """How many parameters of a regime AICc counts. A second stage's rho is not among them."""
        return len(self.columns) if self.is_joint else len(self.columns) - 1
