"""One Bayesian model, and what was sampled of it."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from jaxfish._recruitment.curves import PARAMETERS, expected_recruits
from jaxfish._recruitment.fitting.estimate import FitMethod
from jaxfish._recruitment.fitting.likelihood import regime_neighbours
from jaxfish._recruitment.regimes import RegimeLayout


@dataclass(frozen=True)
class BayesianModel:
    """A method and a pattern of labels, with a layout for each choice of break years, all equally likely a priori."""

    method: FitMethod
    layouts: tuple[RegimeLayout, ...]

    @property
    def regimes(self) -> list[str]:
        return self.layouts[0].regimes

    @property
    def names(self) -> dict[str, str]:
        """How the tables name it."""
        names = {name: getattr(self.method, name) for name in ("curve", "loss", "autocorrelation")}
        return names | {"labels": " ".join(self.layouts[0].labels)}

    def regime_index(self, calendar: np.ndarray) -> Int[np.ndarray, "layouts years"]:
        return np.array(
            [
                (layout.regime_of(calendar) == np.c_[self.regimes]).argmax(axis=0)
                for layout in self.layouts
            ]
        )

    def years(self, calendar: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each layout and year: its regime, that regime's previous year, and the gap to it."""
        regime = self.regime_index(calendar)
        return regime, *regime_neighbours(calendar, regime)


@dataclass(frozen=True)
class ParameterDraws:
    """Parameters, with a layout for each draw."""

    values: Float[np.ndarray, "4 draws regimes"]  # in the order of PARAMETERS
    layout: Int[np.ndarray, " draws"]

    def take(self, rows: np.ndarray) -> "ParameterDraws":
        return ParameterDraws(self.values[:, rows], self.layout[rows])

    def by_year(
        self, model: BayesianModel, calendar: np.ndarray, ssb: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The recruits on the curve, sd and rho of each year's own regime: each (draws, years)."""
        a, b, sd, rho = np.take_along_axis(
            self.values, model.regime_index(calendar)[self.layout][None], -1
        )
        return expected_recruits(model.method.curve, ssb, a, b, model.method.smoothness), sd, rho


@dataclass(frozen=True)
class ModelSamples:
    """The posterior's draws come chain by chain."""

    model: BayesianModel
    posterior: ParameterDraws
    prior: ParameterDraws
    diverged: np.ndarray  # (chains, samples)
    chances: Float[np.ndarray, " layouts"]  # the posterior probability of each
    pointwise: Float[np.ndarray, "draws years"]  # log p(year | the other years, draw)
    r_hat: Float[np.ndarray, "4 regimes"]
    ess: Float[np.ndarray, "4 regimes"]
    log_marginal: float
    log_marginal_se: float

    @property
    def parameters(self) -> tuple[str, ...]:
        return PARAMETERS[: 3 if self.model.method.autocorrelation == "none" else 4]
