"""One Bayesian model, and what was sampled of it."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._recruitment.autocorrelation import regime_neighbours
from jaxfish._recruitment.method import FitMethod
from jaxfish._recruitment.regimes import RegimeLayout


@dataclass(frozen=True)
class BayesianModel:
    """A method and a pattern of labels.

    It has a layout for each choice of the break years, and they are all equally likely a priori.
    """

    method: FitMethod
    layouts: tuple[RegimeLayout, ...]

    @property
    def regimes(self) -> list[str]:
        return self.layouts[0].regimes

    @property
    def names(self) -> dict[str, str]:
        """The columns that name the model in a table."""
        return self.method.names | {"labels": self.layouts[0].labels_text}

    def regime_index(self, calendar: np.ndarray) -> Int[np.ndarray, "layouts years"]:
        """The position in `regimes` of each year's regime."""
        labels = np.array(self.regimes)[:, None]
        rows = [(layout.regime_of(calendar) == labels).argmax(axis=0) for layout in self.layouts]
        return np.array(rows)

    def neighbours(
        self, calendar: np.ndarray
    ) -> tuple[Int[np.ndarray, "layouts years"], Int[np.ndarray, "layouts years"]]:
        """The position of the previous year of each year's own regime, and the gap to it."""
        return regime_neighbours(calendar, self.regime_index(calendar))


@dataclass(frozen=True)
class ParameterDraws:
    """Draws from the prior or the posterior of one model.

    Attributes:
        values: The method's `columns`, in that order. Without autocorrelation, rho is 0.
        layout: The position of each draw's break years among the model's layouts.
    """

    values: Float[np.ndarray, "parameters draws regimes"]
    layout: Int[np.ndarray, " draws"]

    def take(self, rows: np.ndarray) -> "ParameterDraws":
        return ParameterDraws(self.values[:, rows], self.layout[rows])

    def thinned(self, count: int) -> "ParameterDraws":
        """So many of the draws, spread evenly along the chains."""
        middles = (np.arange(count) + 0.5) * len(self.layout) / max(count, 1)
        return self.take(middles.astype(int))

    def of_regime(self, model: BayesianModel, regime: int) -> dict[str, np.ndarray]:
        """A vector of each parameter in one regime, by name."""
        return dict(zip(model.method.columns, self.values[..., regime], strict=True))

    def by_year(
        self, model: BayesianModel, calendar: np.ndarray
    ) -> dict[str, Float[np.ndarray, "draws years"]]:
        """The parameters of each year's own regime, by name."""
        regime = model.regime_index(calendar)[self.layout]
        values = np.take_along_axis(self.values, regime[None], -1)
        return dict(zip(model.method.columns, values, strict=True))


@dataclass(frozen=True)
class ModelSamples:
    """All that was sampled of one model.

    Attributes:
        model: What was sampled.
        posterior: The draws of the first chain, then those of the second, and so on.
        prior: As many draws from the prior.
        diverged: Whether the step to each draw diverged.
        chances: The posterior probability of each layout.
        pointwise: log p(year | the other years, draw).
        r_hat: The rank-normalised split r_hat of each parameter.
        ess: The bulk effective sample size of each parameter.
        log_marginal: The log of the marginal likelihood.
        log_marginal_se: Its numerical standard error.
    """

    model: BayesianModel
    posterior: ParameterDraws
    prior: ParameterDraws
    diverged: Bool[np.ndarray, "chains samples"]
    chances: Float[np.ndarray, " layouts"]
    pointwise: Float[np.ndarray, "draws years"]
    r_hat: Float[np.ndarray, "parameters regimes"]
    ess: Float[np.ndarray, "parameters regimes"]
    log_marginal: float
    log_marginal_se: float

    @property
    def rows(self) -> dict[str, int]:
        """The parameters that were sampled, each with its row in the arrays."""
        method = self.model.method
        return {name: method.columns.index(name) for name in method.parameters}

    @property
    def likeliest_layout(self) -> RegimeLayout:
        return self.model.layouts[self.chances.argmax()]


def whole_shares(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers that add up to `total`, in proportion to the weights."""
    running_totals = np.round(np.cumsum(weights) / weights.sum() * total).astype(int)
    return np.diff(running_totals, prepend=0)
