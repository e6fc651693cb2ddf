"""Estimates for several regimes at once, which may share some of a, b and sd.

Whatever a regime has of its own is at its best where that regime's loss is least. So only the
shared parameters need a search of the whole likelihood.
"""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfish._numerics.search import global_minimum, least
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.data_sets import DataSets, in_batches
from jaxfish._recruitment.fitting.estimate import estimate, table_of_columns
from jaxfish._recruitment.fitting.profile import Profile, Trials
from jaxfish._recruitment.fitting.search import ProfileSearch
from jaxfish._recruitment.method import FitMethod

_AT_BOUND = 1e-5  # a log b this close to a bound is on it


def estimate_regimes(
    method: FitMethod, regimes: list[DataSets], shared: tuple[str, ...]
) -> list[pd.DataFrame]:
    """The table of `estimate` for each regime, with the `log_likelihood` of them all together.

    `regimes` holds the same data sets for each regime, each time with that regime's years in use.
    Where a or b is shared, `bound` is the only doubt in the tables.
    """
    if not shared or len(regimes) == 1:
        tables = [estimate(method, data) for data in regimes]
        log_likelihood = sum(table["log_likelihood"] for table in tables)
        return [table.assign(log_likelihood=log_likelihood) for table in tables]
    batches = []
    for rows in in_batches(len(regimes[0])):
        profiles = [Profile(method, data.take(rows)) for data in regimes]
        batches.append(SharedLikelihood(profiles, shared).estimate())
    return [pd.concat(tables, ignore_index=True) for tables in zip(*batches, strict=True)]


@dataclass(frozen=True)
class SharedLikelihood:
    """The likelihood of several regimes together. Every list has an entry for each regime."""

    profiles: list[Profile]
    shared: tuple[str, ...]

    @property
    def method(self) -> FitMethod:
        return self.profiles[0].method

    @cached_property
    def whole(self) -> Profile:
        """The profile of all the regimes' years."""
        used = np.any([profile.data.used for profile in self.profiles], axis=0)
        return Profile(self.method, dataclasses.replace(self.profiles[0].data, used=used))

    def informing(self, parameter: str, profile: Profile) -> Profile:
        """The profile of the years from which this regime's parameter is estimated."""
        return self.whole if parameter in self.shared else profile

    def cost(self, mean_losses: list[Trials]) -> Trials:
        """-log L, from each regime's mean loss."""
        counts = [profile.year_count for profile in self.profiles]
        if "sd" in self.shared:
            losses = [loss * count for loss, count in zip(mean_losses, counts, strict=True)]
            pooled = _total(losses) / _total(counts)
            mean_losses = self._for_all(pooled)
        costs = [
            likelihood.negative_log_likelihood(self.method.loss, mean_loss, count)
            for mean_loss, count in zip(mean_losses, counts, strict=True)
        ]
        return _total(costs)

    def estimate(self) -> list[pd.DataFrame]:
        if "b" in self.shared:
            return self._estimate_with_shared_b()
        if "a" in self.shared:
            return self._estimate_with_shared_a()
        return self._estimate_with_shared_sd()

    def _estimate_with_shared_b(self) -> list[pd.DataFrame]:
        def cost_of_piece(log_b: Trials) -> Trials:
            return self._best_a(log_b)[0]

        def cost(log_b: Trials) -> Trials:
            return self.whole.in_pieces(cost_of_piece, log_b, searches="a" in self.shared)

        best, _ = _minimum(cost, ProfileSearch(self.whole).grid(), valleys=5)
        log_b = best[:, None]
        _, log_a = self._best_a(log_b)
        return self._tables(log_a, self._for_all(log_b))

    def _estimate_with_shared_a(self) -> list[pd.DataFrame]:
        # The best slope lies between the regimes' own, or a little beyond them where a bound on b
        # holds one back.
        own_log_a = _logs(self._separate_estimates(), "a")
        low = np.min(own_log_a, axis=0) - 0.5
        high = np.max(own_log_a, axis=0) + 0.5
        grid = np.hstack([low + (high - low) * np.linspace(0, 1, 16), *own_log_a])
        best, _ = _minimum(lambda log_a: self._best_b(log_a)[0], grid, valleys=2)
        log_a = best[:, None]
        _, log_b = self._best_b(log_a)
        return self._tables(self._for_all(log_a), log_b)

    def _estimate_with_shared_sd(self) -> list[pd.DataFrame]:
        """The curves are those of separate fits, and only the residuals are pooled."""
        separate = self._separate_estimates()
        pooled = self._tables(_logs(separate, "a"), _logs(separate, "b"))
        return [
            own.assign(sd=joint["sd"], log_likelihood=joint["log_likelihood"])
            for own, joint in zip(separate, pooled, strict=True)
        ]

    def _separate_estimates(self) -> list[pd.DataFrame]:
        return [estimate(self.method, profile.data) for profile in self.profiles]

    def _best_a(self, log_b: Trials) -> tuple[Trials, list[Trials]]:
        """The cost of each trial of a shared log b, and each regime's best log a there."""
        offsets = self.whole.offsets(log_b)

        def cost(log_a: list[Trials]) -> Trials:
            mean_losses = [
                profile.mean_loss(offsets - own[..., None])
                for profile, own in zip(self.profiles, log_a, strict=True)
            ]
            return self.cost(mean_losses)

        def cost_of_shared(trials: np.ndarray) -> np.ndarray:
            """Its trials of log a lie along a third axis."""
            costs = [cost(self._for_all(trial)) for trial in np.moveaxis(trials, -1, 0)]
            return np.stack(costs, axis=-1)

        loss = self.method.loss
        log_a = [likelihood.centre(loss, offsets, profile.used) for profile in self.profiles]
        if "a" in self.shared:
            grid = np.linspace(np.min(log_a, axis=0), np.max(log_a, axis=0), 7, axis=-1)
            best, _ = _minimum(cost_of_shared, grid, valleys=1)
            log_a = self._for_all(best)
        return cost(log_a), log_a

    def _best_b(self, log_a: Trials) -> tuple[Trials, list[Trials]]:
        """The cost of each trial of a shared log a, and each regime's best log b there."""
        log_b = []
        mean_losses = []
        for search in self._searches:
            by_trial = [_best_b_of_regime(search, trial) for trial in log_a.T]
            best, mean_loss = np.stack(by_trial, axis=-1)
            log_b.append(best)
            mean_losses.append(mean_loss)
        return self.cost(mean_losses), log_b

    @cached_property
    def _searches(self) -> list[ProfileSearch]:
        """They are kept, because the part of their grids that a does not affect is reused."""
        return [ProfileSearch(profile) for profile in self.profiles]

    def _tables(self, log_a: list[Trials], log_b: list[Trials]) -> list[pd.DataFrame]:
        """The table of each regime, from its one log a and log b for each set."""
        regimes = list(zip(self.profiles, log_a, log_b, strict=True))
        in_own_years = [
            (profile.offsets(own_b) - own_a[..., None]) * profile.used
            for profile, own_a, own_b in regimes
        ]
        residuals = np.sum(in_own_years, axis=0)
        cost = self.cost([profile.mean_loss(residuals) for profile in self.profiles])
        tables = []
        for profile, own_a, own_b in regimes:
            sd = self.informing("sd", profile).root_mean_square(residuals)
            low, high = self.informing("b", profile).bounds()
            is_at_bounds = [own_b < low + _AT_BOUND, own_b > high - _AT_BOUND]
            table = table_of_columns(
                a=np.exp(own_a),
                b=np.exp(own_b),
                sd=sd,
                rho=np.zeros_like(sd),
                log_likelihood=-cost,
                bound=np.select(is_at_bounds, ["lower", "upper"], ""),
            )
            tables.append(table)
        return tables

    def _for_all(self, value: Trials) -> list[Trials]:
        """A shared value, once for each regime."""
        return [value] * len(self.profiles)


def _best_b_of_regime(search: ProfileSearch, log_a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One regime's best log b at one log a for each set, and its mean loss there."""
    profile = search.profile

    def mean_loss(log_b: Trials) -> Trials:
        return profile.mean_loss(profile.offsets(log_b) - log_a[:, None, None])

    grid = search.grid(log_a[:, None])
    return _minimum(functools.partial(profile.in_pieces, mean_loss), grid, valleys=1)


def _minimum(
    function: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, valleys: int
) -> tuple[np.ndarray, np.ndarray]:
    """The position and the value of the least minimum along the last axis of the grid."""
    positions, values = global_minimum(function, grid, valleys, steps=30)
    return least(positions, values)


def _logs(tables: list[pd.DataFrame], parameter: str) -> list[Trials]:
    """The logarithm of a parameter in each regime's table, as one trial for each set."""
    return [np.log(table[[parameter]].to_numpy()) for table in tables]


def _total(arrays: list[np.ndarray]) -> np.ndarray:
    return functools.reduce(np.add, arrays)
