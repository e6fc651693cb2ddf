"""A method of fitting: a curve, a loss and a treatment of autocorrelation."""

from dataclasses import dataclass

from jaxfish._recruitment.curves import CURVES, DEFAULT_SMOOTHNESS, PARAMETERS, CurveFamily

LOSSES = ("l2", "l1")
AUTOCORRELATIONS = ("none", "two_stage", "joint")


@dataclass(frozen=True)
class FitMethod:
    """One choice among each of `CURVES`, `LOSSES` and `AUTOCORRELATIONS`."""

    curve: str
    loss: str
    autocorrelation: str
    smoothness: float = DEFAULT_SMOOTHNESS

    @property
    def family(self) -> CurveFamily:
        return CURVES[self.curve]

    @property
    def names(self) -> dict[str, str]:
        """The columns that name the method in a table."""
        return {"curve": self.curve, "loss": self.loss, "autocorrelation": self.autocorrelation}

    @property
    def has_autocorrelation(self) -> bool:
        return self.autocorrelation != "none"

    @property
    def is_joint(self) -> bool:
        """Whether rho is fitted together with the curve, in one likelihood."""
        return self.autocorrelation == "joint"

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those of `PARAMETERS` that it estimates. Without autocorrelation, rho is fixed at 0."""
        return tuple(name for name in PARAMETERS if name != "rho" or self.has_autocorrelation)

    @property
    def parameter_count(self) -> int:
        """How many parameters of a regime AICc counts. A second stage's rho is not among them."""
        return len(PARAMETERS) if self.is_joint else len(PARAMETERS) - 1
