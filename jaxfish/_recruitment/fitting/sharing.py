"""Estimates for several regimes at once, which may share some of a, b and sd.

Whatever a regime has of its own is at its best where that regime's loss is least, so only the shared parameters need
a search of the whole likelihood.
"""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._numerics.search import global_minimum, least
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.estimate import FitMethod, Profile, Samples, estimate, in_batches


def estimate_regimes(
    method: FitMethod, parts: list[Samples], shared: tuple[str, ...]
) -> list[pd.DataFrame]:
    """`estimate`'s table for each regime. The parts have the same samples, each with its own regime's years in use.

    `log_likelihood` is that of all the regimes together.
    """
    if not shared or len(parts) == 1:
        tables = [estimate(method, part) for part in parts]
        return [
            table.assign(log_likelihood=sum(each["log_likelihood"] for each in tables))
            for table in tables
        ]
    batches = [
        Sharing([Profile(method, part.take(rows)) for part in parts], shared).estimate()
        for rows in in_batches(len(parts[0].used))
    ]
    return [pd.concat(tables, ignore_index=True) for tables in zip(*batches, strict=True)]


@dataclass(frozen=True)
class Sharing:
    """Parameters and costs have the axes (samples, trials); lists have an entry for each regime."""

    profiles: list[Profile]
    shared: tuple[str, ...]

    @property
    def whole(self) -> Profile:
        """Of all the regimes' years."""
        method, samples = self.profiles[0].method, self.profiles[0].samples
        used = np.any([profile.samples.used for profile in self.profiles], axis=0)
        return Profile(method, dataclasses.replace(samples, used=used))

    def cost(self, losses: list[np.ndarray]) -> np.ndarray:
        """-log L, from each regime's mean loss."""
        loss, counts = (
            self.profiles[0].method.loss,
            [profile.used.sum(axis=-1) for profile in self.profiles],
        )
        if "sd" in self.shared:
            losses = [
                functools.reduce(np.add, map(np.multiply, losses, counts)) / sum(counts)
            ] * len(losses)
        return functools.reduce(
            np.add, map(functools.partial(likelihood.negative_log_likelihood, loss), losses, counts)
        )

    def estimate(self) -> list[pd.DataFrame]:
        if "b" in self.shared:
            common = self._best(self._cost_given_b, self.whole.grid(), valleys=5)[0][:, None]
            return self._tables(self._given_b(common)[1], [common] * len(self.profiles))
        own = [estimate(profile.method, profile.samples) for profile in self.profiles]
        log_a, log_b = ([np.log(table[[name]].to_numpy()) for table in own] for name in "ab")
        if "a" not in self.shared:
            pooled = self._tables(log_a, log_b)
            return [
                table.assign(sd=new["sd"], log_likelihood=new["log_likelihood"])
                for table, new in zip(own, pooled, strict=True)
            ]
        # The best slope lies between the regimes' own, or a little beyond where a bound on b holds one back.
        low, high = np.min(log_a, axis=0) - 0.5, np.max(log_a, axis=0) + 0.5
        grid = np.hstack([low + (high - low) * np.linspace(0, 1, 16), *log_a])
        best = self._best(lambda log_a: self._given_a(log_a)[0], grid, valleys=2)[0][:, None]
        return self._tables([best] * len(own), self._given_a(best)[1])

    @staticmethod
    def _best(
        function: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, valleys: int
    ) -> tuple[np.ndarray, np.ndarray]:
        return least(*global_minimum(function, grid, valleys, steps=30))

    def _cost_given_b(self, log_b: np.ndarray) -> np.ndarray:
        return self.profiles[0].in_pieces(
            lambda piece: self._given_b(piece)[0], log_b, searches="a" in self.shared
        )

    def _given_b(self, log_b: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The cost, and each regime's best log a."""
        offsets, loss = self.profiles[0].offsets(log_b), self.profiles[0].method.loss

        def cost(log_a: list[np.ndarray]) -> np.ndarray:
            return self.cost(
                [
                    p.mean_loss(offsets - own[..., None])
                    for p, own in zip(self.profiles, log_a, strict=True)
                ]
            )

        log_a = [likelihood.centre(loss, offsets, profile.used) for profile in self.profiles]
        if "a" in self.shared:

            def common(trials: np.ndarray) -> np.ndarray:
                return np.stack(
                    [cost([trial] * len(log_a)) for trial in np.moveaxis(trials, -1, 0)], axis=-1
                )

            grid = np.linspace(np.min(log_a, axis=0), np.max(log_a, axis=0), 7, axis=-1)
            log_a = [self._best(common, grid, valleys=1)[0]] * len(log_a)
        return cost(log_a), log_a

    def _given_a(self, log_a: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The cost, and each regime's best log b."""

        def best_b(profile: Profile, trial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            def loss(log_b: np.ndarray) -> np.ndarray:
                return profile.mean_loss(profile.offsets(log_b) - trial[:, None, None])

            return self._best(
                functools.partial(profile.in_pieces, loss), profile.grid(log_a=trial[:, None]), 1
            )

        found = [
            np.stack([best_b(profile, trial) for trial in log_a.T], axis=-1)
            for profile in self.profiles
        ]
        return self.cost([loss for _, loss in found]), [log_b for log_b, _ in found]

    def _tables(self, log_a: list[np.ndarray], log_b: list[np.ndarray]) -> list[pd.DataFrame]:
        profiles, whole = self.profiles, self.whole
        own = [
            (p.offsets(b) - a[..., None]) * p.used
            for p, a, b in zip(profiles, log_a, log_b, strict=True)
        ]
        residuals = np.sum(own, axis=0)
        cost, tables = self.cost([profile.mean_loss(residuals) for profile in profiles]), []
        for profile, a, b in zip(profiles, log_a, log_b, strict=True):
            sd = np.sqrt(
                likelihood.mean(residuals**2, (whole if "sd" in self.shared else profile).used)
            )
            low, high = (whole if "b" in self.shared else profile).bounds()
            bound = np.select([b < low + 1e-5, b > high - 1e-5], ["lower", "upper"], "")
            columns = {
                "a": np.exp(a),
                "b": np.exp(b),
                "sd": sd,
                "rho": 0 * sd,
                "log_likelihood": -cost,
                "bound": bound,
            }
            tables.append(pd.DataFrame({name: column[:, 0] for name, column in columns.items()}))
        return tables
