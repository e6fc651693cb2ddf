"""The settings of the simplified MSE. Its forecast is in `forecast.py`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._rules.points import ReferencePoints, check_points


@dataclass(frozen=True, eq=False, kw_only=True)
class MSE:
    """A simplified management strategy evaluation, to pass to `project` or to a `Scenario`.

    Each year's ABC is set as it is in practice: from a forecast that starts with the numbers of
    two years before. The forecast uses the projection's own model and rule. The ABC is then taken
    from a true stock, which may follow another model.

    If the projection's recruitment is an average or a posterior, the ABC is the weighted mean of
    the forecasts on all its curves, so the time of a run grows with their number.

    Args:
        truth: The model that the stock really follows. It must have the ages and the last year of
            the projection's model. Default: that model itself, so that only the forecast errs.
        points: The reference points that the probabilities and F / Fmsy refer to. They are needed
            with a `truth`. Default: those of the rule.
        forecast: "deterministic", which is the default, forecasts with mean recruitment. A whole
            number forecasts with that many inner iterations of random recruitment.

    Attributes:
        truth: The true model, or None.
        points: Its reference points, or None.
        forecast: "deterministic", or the number of inner iterations.

    Example:
        truth = jf.Model(stock, jf.fit_recruitment(stock, curve="beverton_holt"))
        mse = jf.MSE(truth=truth, points=jf.reference_points(truth))
        result = jf.project(model, jf.BasicRule(points), mse=mse)
    """

    truth: Model | None = None
    points: ReferencePoints | None = None
    forecast: Literal["deterministic"] | int = "deterministic"

    def __post_init__(self) -> None:
        check_forecast(self.forecast)
        if self.truth is not None:
            population_of(self.truth, "truth")  # refuses anything but a model
        if self.points is not None:
            check_points(self.points)
        if self.truth is not None and self.points is None:
            problem = "is missing; give the truth's reference points, to judge the results against"
            raise InputError(problem, "points")


def check_forecast(forecast: object) -> None:
    """Refuse anything but "deterministic" or a number of inner iterations."""
    if isinstance(forecast, str):
        checks.choice(forecast, "forecast", ["deterministic"])
    else:
        checks.integer(forecast, "forecast", at_least=1, at_most=limits.INNER_ITERATIONS)


@dataclass(frozen=True)
class MseSetup:
    """A checked `MSE`, in the form that a projection works with."""

    truth: PopulationModel | None
    points: ReferencePoints | None
    forecast: Literal["deterministic"] | int

    @classmethod
    def of(cls, mse: MSE) -> "MseSetup":
        checks.instance(mse, "mse", MSE, "an MSE")
        truth = None if mse.truth is None else population_of(mse.truth)
        return cls(truth, mse.points, mse.forecast)

    def inner_iterations(self, assumed: PopulationModel) -> np.ndarray | None:
        """For each assumed curve, its share of the inner iterations by weight, and at least one.

        A deterministic forecast has None.
        """
        if self.forecast == "deterministic":
            return None
        weights = assumed.process.weights
        shares = np.round(self.forecast * weights / weights.sum())
        return np.maximum(shares, 1).astype(int)

    def forecasts_a_year(self, assumed: PopulationModel) -> int:
        """How many forecasts each iteration makes for one ABC."""
        inner_iterations = self.inner_iterations(assumed)
        if inner_iterations is None:
            return len(assumed.process.weights)
        return int(inner_iterations.sum())
