"""Maximum-likelihood estimates of a curve of one's own, or of any curve with covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.evolution import evolved_minimum
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.data_sets import DataSets, in_batches
from jaxfish._recruitment.fitting.estimate import TIE
from jaxfish._recruitment.fitting.regression import Positions, Regression, Unknown
from jaxfish._recruitment.method import FitMethod
from jaxfish._recruitment.own_curve import OwnCurve

Estimates = list[dict[str, float]]  # the parameters of each regime

_SEARCHES = 8  # of a fit, from independent starts. A refit has one, which knows the fit.
_TOLERANCE = 1e-12  # in log L
_TOLERANCE_OF_REFIT = 1e-5
_SIZE = 10  # of a population, for each dimension and once more
_FLAT = 1e-6  # in log L: a bound or another optimum that is this close fits equally well
_APART = 0.01  # in a coordinate: optima that are nearer than this are the same
_FURTHEST_FROM_LEAST_SQUARES = 3.0  # in log recruits
_BEYOND_THE_DATA = np.log(1e8)  # how far a parameter without bounds may lie from the data's sizes
_HALVINGS = 50
_RESIDUALS = 2**21  # that are held at a time


def estimate_generally(
    method: FitMethod, regimes: list[DataSets], shared: tuple[str, ...], near: Estimates | None
) -> list[pd.DataFrame]:
    """Fit each data set of some regimes. `near` has the estimates of a fit that is being repeated.

    Returns:
        A table for each regime, with a row for each set. It has the method's `columns`, the
        `log_likelihood` of all the regimes together, the regime's own `ar_log_likelihood` if the
        method has autocorrelation, and these doubts:

        - `bounded` names a parameter that the data do not limit, and `bound` says on which side.
        - `tied` names one of which another value fits equally well.
    """
    if not shared and len(regimes) > 1:
        tables = []
        for number, data in enumerate(regimes):
            tables += estimate_generally(method, [data], (), near and [near[number]])
        log_likelihood = sum(table["log_likelihood"] for table in tables)
        return [table.assign(log_likelihood=log_likelihood) for table in tables]

    trials = _SIZE * len(method.columns) * len(regimes) * (1 if near else _SEARCHES)
    size = max(_RESIDUALS // (trials * len(regimes[0].years)), 1)
    batches = [
        _Search(Regression(method, [data.take(rows) for data in regimes], shared), near).tables()
        for rows in in_batches(len(regimes[0]), size)
    ]
    return [pd.concat(tables, ignore_index=True) for tables in zip(*batches, strict=True)]


@dataclass(frozen=True)
class _Search:
    """The search of a regression's likelihood, on each of its data sets."""

    regression: Regression
    near: Estimates | None

    @cached_property
    def sets(self) -> np.ndarray:
        return np.arange(len(self.regression.regimes[0]))

    def tables(self) -> list[pd.DataFrame]:
        optima, costs = self._optima()
        best_cost = costs.min(axis=1)
        if not np.isfinite(best_cost).all() and self.near is None:
            problem = "gives no recruits above 0 at some fitted SSB, whatever its parameters"
            raise InputError(f"{problem}; check it, and any `bounds`", "curve")
        best = optima[self.sets, costs.argmin(axis=1)]
        is_apart = np.abs(optima - best[:, None]) > _APART
        is_tied = (is_apart & (costs < best_cost[:, None] + _FLAT)[..., None]).any(axis=1)

        doubts: list[dict[str, Values]] = [
            {"bounded": "", "bound": "", "tied": ""} for _ in self.regression.regimes
        ]
        for number, (name, regimes) in enumerate(self.regression.of_curve):
            side, best[:, number] = self._within_the_data(best, number)
            for doubt in (doubts[regime] for regime in regimes):
                doubt["bounded"] = np.where(side == "", doubt["bounded"], name)
                doubt["bound"] = np.where(side == "", doubt["bound"], side)
                doubt["tied"] = np.where(is_tied[:, number] & (side == ""), name, doubt["tied"])
        for doubt in doubts:
            doubt["tied"] = np.where(self.regression.is_confounded(), "an effect", doubt["tied"])
        return [table.assign(**doubt) for table, doubt in zip(self._at(best), doubts, strict=True)]

    def _optima(self) -> tuple[Positions, Float[np.ndarray, "sets searches"]]:
        """Where each search of each set ends, and the cost there."""
        searches = _SEARCHES if self.near is None else 1
        set_of_problem = np.repeat(self.sets, searches)
        low, high = (bound[set_of_problem, None] for bound in self._bounds)
        optima, costs = evolved_minimum(
            lambda positions, problems: self.regression.cost(positions, set_of_problem[problems]),
            np.clip(self._first_population(searches), low, high),
            (low, high),
            _TOLERANCE if self.near is None else _TOLERANCE_OF_REFIT,
        )
        shape = len(self.sets), searches
        return optima.reshape(*shape, low.shape[-1]), costs.reshape(shape)

    @cached_property
    def _log_sizes(self) -> np.ndarray:
        """The logs of the sizes that the units of the data suggest for a parameter."""
        data = self.regression.regimes[0]
        ssb, recruits = np.log(data.ssb).mean(), data.log_recruits.mean()
        return np.array([0, ssb, -ssb, recruits, recruits - ssb, ssb - recruits])

    def _is_unbounded(self, unknown: Unknown) -> bool:
        method = self.regression.method
        is_own = isinstance(method.curve, OwnCurve) and unknown in self.regression.of_curve
        return is_own and unknown.name not in dict(method.bounds)

    @cached_property
    def _bounds(self) -> Float[np.ndarray, "2 sets dimensions"]:
        searched = self.regression.searched
        bounds = np.empty((2, len(self.sets), len(searched)))
        for number, unknown in enumerate(searched):
            bounds[..., number] = np.reshape(self._bounds_of(unknown), (2, -1))
        return bounds

    def _bounds_of(self, unknown: Unknown) -> tuple[Values, Values]:
        regression = self.regression
        if unknown.name == "rho":
            return 0, likelihood.MAX_RHO
        if unknown in regression.linear:
            return -_FURTHEST_FROM_LEAST_SQUARES, _FURTHEST_FROM_LEAST_SQUARES
        if self._is_unbounded(unknown):
            sizes = self._log_sizes
            return sizes.min() - _BEYOND_THE_DATA, sizes.max() + _BEYOND_THE_DATA
        if isinstance(regression.method.curve, OwnCurve):
            low, high = dict(regression.method.bounds)[unknown.name]
            return (np.log(low), np.log(high)) if low > 0 else (low, high)
        together = regression.together(self.sets)
        return together.informing("b", together.profiles[unknown.regimes[0]]).bounds()

    def _first_population(self, searches: int) -> Positions:
        random = np.random.default_rng(0)
        searched = self.regression.searched
        shape = searches, _SIZE * (len(searched) + 1)
        low, high = self._bounds[:, :, None, None]
        first = low + (high - low) * random.uniform(size=(*shape, len(searched)))
        for number, unknown in enumerate(searched):
            if unknown in self.regression.linear:
                first[..., number] = random.normal(0, 0.2, shape)
            elif self._is_unbounded(unknown):
                first[..., number] = random.choice(self._log_sizes, shape)
                first[..., number] += random.normal(0, 1.5, shape)
            if self.near is not None and unknown in self.regression.of_curve:
                value = self.near[unknown.regimes[0]][unknown.name]
                known = np.log(value) if self.regression.is_logged(unknown.name) else value
                spread = np.minimum((high - low)[..., number] / 4, 0.7)
                half = shape[1] // 2
                first[..., :half, number] = known + spread * random.normal(size=half)
        return first.reshape(len(self.sets) * searches, shape[1], len(searched))

    def _within_the_data(self, best: np.ndarray, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The bound of one coordinate that fits as well as the best, if any, and the value to take.

        That is the value furthest from such a bound that fits equally well. So the break of a
        hockey stick comes to lie within the fitted SSBs, as that of the built-in one does.
        """

        def cost_at(values: np.ndarray) -> np.ndarray:
            moved = best.copy()
            moved[:, number] = values
            return self.regression.cost(moved[:, None], self.sets)[:, 0]

        low, high = self._bounds[..., number]
        best_cost = cost_at(best[:, number])
        at_low, at_high = cost_at(low), cost_at(high)
        is_low, is_high = at_low < best_cost + _FLAT, at_high < best_cost + _FLAT
        side = np.select([is_low, is_high], ["lower", "upper"], "")
        good: np.ndarray = np.select([is_low, is_high], [low, high], best[:, number])
        if self.near is not None or not (is_low | is_high).any():
            return side, best[:, number] if self.near else good

        tie_cost = np.where(is_low, at_low, at_high) + TIE / 100
        bad = np.select([is_low], [high], low)
        for _ in range(_HALVINGS):
            middle = (good + bad) / 2
            is_good = cost_at(middle) <= tie_cost
            good = np.where(is_good, middle, good)
            bad = np.where(is_good, bad, middle)
        return side, np.where(side == "", best[:, number], good)

    def _at(self, best: np.ndarray) -> list[pd.DataFrame]:
        """The estimates of each regime at each set's best position."""
        method = self.regression.method
        with np.errstate(all="ignore"):
            cost, residuals, values = self.regression.evaluate(best[:, None], self.sets)
        together = self.regression.together(self.sets)
        tables = []
        for regime, profile in enumerate(together.profiles):
            own = {name: value for (name, regimes), value in values.items() if regime in regimes}
            if method.has_autocorrelation:
                neighbours = profile.data.neighbours
                fit = likelihood.autoregression(residuals, neighbours, positive=method.is_joint)
                own |= {"sd": fit.sd, "rho": fit.rho, "ar_log_likelihood": -fit.cost}
            else:
                sd = together.informing("sd", profile).root_mean_square(residuals)
                own |= {"sd": sd, "rho": np.zeros_like(sd)}
            names = [name for name in (*method.columns, "ar_log_likelihood") if name in own]
            columns = {name: own[name][:, 0] for name in names}
            tables.append(pd.DataFrame(columns).assign(log_likelihood=-cost[:, 0]))
        return tables
