"""The likelihood of one curve as a function of log b, with the other parameters at their best."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float

from jaxfish._numerics.search import in_pieces
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.data_sets import DataSets
from jaxfish._recruitment.method import FitMethod

Trials: TypeAlias = Float[np.ndarray, "sets trials"]  # a value for each trial on each data set
Residuals: TypeAlias = Float[np.ndarray, "sets trials years"]

# How many residuals are held at a time: few enough to stay in the processor's cache, but more where
# each piece runs a search of its own, whose steps have a fixed cost.
_PIECE = 2**16
_SEARCHED_PIECE = 2**20


@dataclass(frozen=True)
class Profile:
    """The profile likelihood of one method, on each of some data sets."""

    method: FitMethod
    data: DataSets

    @property
    def used(self) -> Bool[np.ndarray, "sets 1 years"]:
        return self.data.used[:, None]

    @property
    def year_count(self) -> np.ndarray:
        """How many years each set uses, as a column."""
        return self.used.sum(axis=-1)

    def bounds(self) -> tuple[Float[np.ndarray, "sets 1"], Float[np.ndarray, "sets 1"]]:
        """The lowest and the highest log b that a fit may have."""
        log_ssb = np.log(self.data.ssb_beside_trials)
        lowest = np.where(self.used, log_ssb, np.inf).min(-1)
        highest = np.where(self.used, log_ssb, -np.inf).max(-1)
        return self.method.built_in.log_b_bounds(lowest, highest)

    def cost(self, log_b: Trials) -> Trials:
        """-log L, with everything but b at its best."""
        return self.in_pieces(self._cost, log_b, searches=self.method.is_joint)

    def offsets(self, log_b: Trials) -> Residuals:
        """The residuals when a is 1. Those of any other a are less by log a."""
        b = np.exp(log_b)[..., None]
        recruits = self.method.built_in(self.data.ssb_beside_trials, 1.0, b, self.method.bend)
        return self.data.log_recruits[:, None] - np.log(np.maximum(recruits, 1e-300))

    def centred(self, log_b: Trials) -> tuple[Trials, Residuals]:
        """The best log a for independent residuals, and those residuals."""
        offsets = self.offsets(log_b)
        log_a = likelihood.centre(self.method.loss, offsets, self.used)
        return log_a, offsets - log_a[..., None]

    def mean_loss(self, residuals: Residuals) -> Trials:
        return likelihood.mean_loss(self.method.loss, residuals, self.used)

    def root_mean_square(self, residuals: Residuals) -> Trials:
        return np.sqrt(likelihood.mean(residuals**2, self.used))

    def independent_cost(self, residuals: Residuals) -> Trials:
        """-log L of these residuals, if they have no autocorrelation."""
        mean_loss = self.mean_loss(residuals)
        return likelihood.negative_log_likelihood(self.method.loss, mean_loss, self.year_count)

    def joint_fit(self, residuals: Residuals) -> likelihood.Autoregression:
        """The AR(1) of a joint fit. Its mean is what must be added to log a."""
        neighbours = self.data.neighbours
        return likelihood.autoregression(residuals, neighbours, positive=True, free_mean=True)

    def in_pieces(
        self, function: Callable[..., Trials], *trials: Trials, searches: bool = False
    ) -> Trials:
        """`function(*trials)`, for a few trials at a time.

        A hockey stick has two trials for each year, so the residuals of all its trials would grow
        with the square of the years. `searches` says that the function runs a search of its own.
        """
        residual_count = _SEARCHED_PIECE if searches else _PIECE
        width = max(residual_count // self.data.used.size, 1)
        return in_pieces(function, width, *trials)

    def _cost(self, log_b: Trials) -> Trials:
        _, residuals = self.centred(log_b)
        if self.method.is_joint:
            return self.joint_fit(residuals).cost
        return self.independent_cost(residuals)
