"""The likelihood of any curve with any covariates, as a function of a position to be searched.

Log recruits are linear in the effects of the covariates, and in the log of a parameter that scales
the curve. Least squares give those for each trial of the rest. Where least squares are not the
maximum likelihood, the position also holds how far from them each of those parameters lies.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.data_sets import DataSets
from jaxfish._recruitment.fitting.profile import Profile, Residuals, Trials
from jaxfish._recruitment.fitting.sharing import SharedLikelihood
from jaxfish._recruitment.method import FitMethod

Positions = Float[np.ndarray, "sets trials dimensions"]


class Unknown(NamedTuple):
    """A parameter of one regime, or of several that share it."""

    name: str
    regimes: tuple[int, ...]


class Evaluation(NamedTuple):
    """What some positions come to: -log L, the residuals, and the value of each unknown."""

    cost: Trials
    residuals: Residuals
    values: dict[Unknown, Trials]


@dataclass(frozen=True)
class Regression:
    """The likelihood of one method on the data sets of some regimes, which are fitted together."""

    method: FitMethod
    regimes: list[DataSets]
    shared: tuple[str, ...]

    @cached_property
    def scale(self) -> str | None:
        """The parameter that scales the curve, unless the user has bounded it."""
        scale = self.method.family.scale
        return None if scale in dict(self.method.bounds) else scale

    @cached_property
    def linear(self) -> list[Unknown]:
        scales = () if self.scale is None else (self.scale,)
        return self._unknowns((*scales, *self.method.effects))

    @cached_property
    def of_curve(self) -> list[Unknown]:
        """The curve's other unknowns. They are the first of those that are `searched`."""
        names = self.method.family.parameters
        return self._unknowns(tuple(name for name in names if name != self.scale))

    @cached_property
    def searched(self) -> list[Unknown]:
        """What each coordinate of a position stands for."""
        method = self.method
        has_one_sd = len(self.regimes) == 1 or "sd" in self.shared
        if method.loss == "l2" and not method.is_joint and has_one_sd:
            return self.of_curve
        return self.of_curve + self.linear + self._unknowns(("rho",) if method.is_joint else ())

    def is_logged(self, name: str) -> bool:
        """Whether the logarithm of a curve's parameter is searched, and not the parameter."""
        lowest, _ = dict(self.method.bounds).get(name, (1, np.inf))
        return lowest > 0

    def together(self, sets: np.ndarray) -> SharedLikelihood:
        profiles = [Profile(self.method, data.take(sets)) for data in self.regimes]
        return SharedLikelihood(profiles, self.shared)

    def cost(self, positions: Positions, sets: np.ndarray) -> Trials:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.evaluate(positions, sets).cost, nan=np.inf, posinf=np.inf)

    def evaluate(self, positions: Positions, sets: np.ndarray) -> Evaluation:
        coordinates = dict(zip(self.searched, np.moveaxis(positions, -1, 0), strict=True))
        values = {}
        for unknown in self.of_curve:
            own = coordinates[unknown]
            values[unknown] = np.exp(own) if self.is_logged(unknown.name) else own

        residuals = self._offsets(values, sets, positions.shape[1])
        design, least_squares = (each[sets] for each in self._design)
        coefficients = residuals @ least_squares
        for number, unknown in enumerate(self.linear):
            coefficients[..., number] += coordinates.get(unknown, 0) / self._spreads[unknown.name]
            own = coefficients[..., number]
            values[unknown] = np.exp(own) if unknown.name == self.scale else own
        residuals -= coefficients @ design

        together = self.together(sets)
        if self.method.is_joint:  # which no regimes that share anything are
            rho = values[self.searched[-1]] = positions[..., -1]
            data = together.profiles[0].data
            cost = likelihood.autoregression_cost(residuals, rho, data.years, data.used)
        else:
            cost = together.cost([profile.mean_loss(residuals) for profile in together.profiles])
        return Evaluation(cost, residuals, values)

    def _unknowns(self, names: tuple[str, ...]) -> list[Unknown]:
        regimes = tuple(range(len(self.regimes)))
        unknowns = []
        for name in names:
            groups = [regimes] if name in self.shared else [(regime,) for regime in regimes]
            unknowns += [Unknown(name, group) for group in groups]
        return unknowns

    def _offsets(
        self, values: Mapping[Unknown, Trials], sets: np.ndarray, trials: int
    ) -> Residuals:
        """The residuals at a scale of 1 and no effects, each from its own regime's curve."""
        data = self.regimes[0]
        ssb = data.take(sets).ssb_beside_trials
        offsets = np.zeros((len(sets), trials, len(data.years)))
        for regime, own in enumerate(self.regimes):
            parameters = {
                unknown.name: value[..., None]
                for unknown, value in values.items()
                if regime in unknown.regimes
            }
            parameters |= {} if self.scale is None else {self.scale: np.ones(1)}
            recruits = self.method.family.at(ssb, parameters, self.method.bend)
            from_curve = data.log_recruits[sets, None] - np.log(recruits)
            np.copyto(offsets, from_curve, where=own.used[sets, None])
        return offsets

    @cached_property
    def _regressors(self) -> dict[str, np.ndarray]:
        """What each linear parameter is multiplied by in each year."""
        years = self.regimes[0].years
        regressors = {} if self.scale is None else {self.scale: np.ones(len(years))}
        if self.method.covariates is not None:
            centred = self.method.covariates.centred(years)
            regressors |= dict(zip(self.method.effects, centred, strict=True))
        return regressors

    @cached_property
    def _spreads(self) -> dict[str, float]:
        """The usual size of each regressor, so that a coordinate is in units of log recruits."""
        return {name: np.sqrt(np.mean(each**2)) for name, each in self._regressors.items()}

    @cached_property
    def _design(
        self,
    ) -> tuple[Float[np.ndarray, "sets linear years"], Float[np.ndarray, "sets years linear"]]:
        """The regressors in the years in which they count, and what gives their least squares."""
        sets, years = self.regimes[0].used.shape
        design = np.zeros((sets, len(self.linear), years))
        for number, (name, regimes) in enumerate(self.linear):
            used = np.any([self.regimes[regime].used for regime in regimes], axis=0)
            design[:, number] = used * self._regressors[name]
        spreads = np.array([self._spreads[name] for name, _ in self.linear])
        return design, np.linalg.pinv(design / spreads[:, None]) / spreads

    def is_confounded(self) -> np.ndarray:
        """For each set, whether some linear parameter cannot be told from the others."""
        design, least_squares = self._design
        return np.trace(design @ least_squares, axis1=1, axis2=2) < len(self.linear) - 0.5
