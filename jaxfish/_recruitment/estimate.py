"""Maximum-likelihood estimates of one curve, for many samples at once.

Given b, the best a, scale and rho follow from the likelihood, so the search is over log b alone, and is global.
It runs on NumPy: a fit takes milliseconds, far less than compiling it would.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxfish._engine.search import bracketed_root, global_minimum, least
from jaxfish._recruitment import likelihood
from jaxfish._recruitment.curves import DEFAULT_SMOOTHNESS, HOCKEY_STICKS, expected_recruits

AUTOCORRELATIONS = ("none", "two_stage", "joint")
TIE = 1e-9  # likelihoods this close are equal
_FLAT = 1e-6  # a bound this close to the best likelihood is where the data point
_WIDE = 1e-4  # a range of log b narrower than this is one point
_BATCH = 128  # samples at a time


@dataclass(frozen=True)
class Method:
    curve: str
    loss: str
    autocorrelation: str
    smoothness: float = DEFAULT_SMOOTHNESS

    @property
    def parameter_count(self) -> int:
        return 4 if self.autocorrelation == "joint" else 3


@dataclass(frozen=True)
class Samples:
    """Data sets over the same years. Each may have its own recruits, and use its own choice of the years."""

    years: Int[np.ndarray, " years"]
    ssb: Float[np.ndarray, " years"]
    log_recruits: Float[np.ndarray, "samples years"]
    used: Bool[np.ndarray, "samples years"]

    @classmethod
    def of(cls, pairs: pd.DataFrame, used: np.ndarray, log_recruits: np.ndarray | None = None) -> "Samples":
        log_recruits = np.log(pairs["recruits"].to_numpy()) if log_recruits is None else log_recruits
        log_recruits, used = np.broadcast_arrays(np.atleast_2d(log_recruits), used)
        return cls(pairs.index.to_numpy(), pairs["ssb"].to_numpy(), log_recruits, used)

    def take(self, rows: slice | np.ndarray) -> "Samples":
        return dataclasses.replace(self, log_recruits=self.log_recruits[rows], used=self.used[rows])

    @cached_property
    def neighbours(self) -> likelihood.Neighbours:
        return likelihood.Neighbours.of(self.years, self.used)


@dataclass(frozen=True)
class Profile:
    """The likelihood as a function of log b, whose axes are (samples, trials)."""

    method: Method
    samples: Samples

    @property
    def used(self) -> Bool[np.ndarray, "samples 1 years"]:
        return self.samples.used[:, None]

    def offsets(self, log_b: np.ndarray) -> Float[np.ndarray, "samples trials years"]:
        """The residuals when a is 1."""
        method, b = self.method, np.exp(log_b)[..., None]
        shape = expected_recruits(method.curve, self.samples.ssb, 1.0, b, method.smoothness)
        return self.samples.log_recruits[:, None] - np.log(np.maximum(shape, 1e-300))

    def centred(self, log_b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best log a for independent residuals, and those residuals."""
        offsets = self.offsets(log_b)
        log_a = likelihood.centre(self.method.loss, offsets, self.used)
        return log_a, offsets - log_a[..., None]

    def mean_loss(self, residuals: np.ndarray) -> np.ndarray:
        return likelihood.mean_loss(self.method.loss, residuals, self.used)

    def cost_of(self, residuals: np.ndarray) -> np.ndarray:
        """-log L of independent residuals."""
        return likelihood.negative_log_likelihood(self.method.loss, self.mean_loss(residuals), self.used.sum(-1))

    def cost(self, log_b: np.ndarray) -> np.ndarray:
        _, residuals = self.centred(log_b)
        if self.method.autocorrelation == "joint":
            return likelihood.autoregression(residuals, self.samples.neighbours, positive=True, free_mean=True)[0]
        return self.cost_of(residuals)

    def bounds(self) -> tuple[Float[np.ndarray, "samples 1"], Float[np.ndarray, "samples 1"]]:
        """A break lies within the observed SSB. The other curves go as far as their shape still changes."""
        log_ssb = np.log(self.samples.ssb)
        low, high = np.where(self.used, log_ssb, np.inf).min(-1), np.where(self.used, log_ssb, -np.inf).max(-1)
        if self.method.curve in HOCKEY_STICKS:
            return low, high
        return np.log(1e-8) - high, np.log(1e8) - low if self.method.curve == "beverton_holt" else np.log(100) - high

    def grid(self, log_a: np.ndarray | None = None) -> Float[np.ndarray, "samples trials"]:
        """Where to look for the best log b: with a at its best too, or at a given value."""
        low, high = self.bounds()
        if self.method.curve not in HOCKEY_STICKS:
            return low + (high - low) * np.linspace(0, 1, 96)
        knots = np.unique(np.log(self.samples.ssb[self.samples.used.any(axis=0)]))
        trials = np.hstack([np.tile(knots, (len(low), 1)), self._best_breaks(knots, log_a)])
        return np.clip(trials, low, high)

    def _best_breaks(self, knots: np.ndarray, log_a: np.ndarray | None) -> Float[np.ndarray, "samples stretches"]:
        """The hockey stick's exact optimum in each stretch between two observed SSBs.

        There the years on the slope give log a, those on the plateau give log(a b), and the loss is convex.
        """
        log_ssb, log_recruits = np.log(self.samples.ssb), self.samples.log_recruits[:, None]
        on_slope = log_ssb <= knots[:-1, None]
        if log_a is None:
            log_a = likelihood.centre(self.method.loss, log_recruits - log_ssb, self.used & on_slope)
        plateau = likelihood.centre(self.method.loss, log_recruits, self.used & ~on_slope)
        return np.clip(plateau - log_a, knots[:-1], knots[1:])

    def search(self) -> tuple[np.ndarray, np.ndarray]:
        """Trials of log b that hold the global optimum, and their costs."""
        grid = self.grid()
        if self.method.curve == "hockey_stick" and self.method.autocorrelation != "joint":
            return grid, self.cost(grid)
        if self.method.curve not in HOCKEY_STICKS:
            return global_minimum(self.cost, grid, valleys=2, steps=42)
        # The exact optima are now only a guide. Under L1, the smooth curve's likelihood has many small valleys.
        (low, high), is_l1 = self.bounds(), self.method.loss == "l1"
        grid = np.hstack([grid, low + (high - low) * np.linspace(0, 1, 400 if is_l1 else 32)])
        return global_minimum(self.cost, grid, valleys=6 if is_l1 else 3, steps=42)


def in_batches(samples: Samples) -> list[slice]:
    return [slice(at, at + _BATCH) for at in range(0, len(samples.used), _BATCH)]


def estimate(method: Method, samples: Samples) -> pd.DataFrame:
    """A row for each sample: a, b, sd, rho and log_likelihood, and what is in doubt about them.

    `bound` is "lower" or "upper" where b lies on one. `a_low` to `b_high` are the range of equal optima, whose middle
    is taken. `rival_b` is another b, apart from that range, that fits equally well.
    """
    tables = [_estimate(Profile(method, samples.take(rows))) for rows in in_batches(samples)]
    return pd.concat(tables, ignore_index=True)


def _estimate(profile: Profile) -> pd.DataFrame:
    positions, costs = profile.search()
    best, cost = least(positions, costs)
    ends = np.hstack(profile.bounds())
    end, at_end = least(ends, profile.cost(ends))
    is_l1, is_break = profile.method.loss == "l1", profile.method.curve in HOCKEY_STICKS
    low, high = _equal_range(profile, positions, costs) if is_l1 else (best, best)
    is_range = (high - low > _WIDE) & (is_break | (at_end - cost >= _FLAT))  # an asymptote is no range
    at_bound = (at_end - cost < (TIE if is_break else _FLAT)) & ~is_range
    log_b = np.select([is_range, at_bound], [(low + high) / 2, end], best)

    apart = (positions < np.minimum(low, log_b)[:, None] - 0.01) | (positions > np.maximum(high, log_b)[:, None] + 0.01)
    rival, rival_cost = least(positions, np.where(apart, costs, np.inf))
    table = parameters_at(profile, log_b)
    table["bound"] = np.where(at_bound, np.where(end == ends[:, 0], "lower", "upper"), "")
    table["b_low"], table["b_high"] = np.exp(np.where(is_range, [low, high], log_b))
    table["rival_b"] = np.where(is_break & (rival_cost - cost < TIE), np.exp(rival), np.nan)
    return table


def parameters_at(profile: Profile, log_b: Float[np.ndarray, " samples"]) -> pd.DataFrame:
    method, neighbours = profile.method, profile.samples.neighbours
    log_a, residuals = profile.centred(log_b[:, None])
    cost, rho, sd = (
        profile.cost_of(residuals),
        np.zeros_like(log_a),
        np.sqrt(likelihood.mean(residuals**2, profile.used)),
    )
    if method.autocorrelation == "two_stage":
        _, _, rho, sd = likelihood.autoregression(residuals, neighbours)
    elif method.autocorrelation == "joint":
        cost, level, rho, sd = likelihood.autoregression(residuals, neighbours, positive=True, free_mean=True)
        log_a = log_a + level
    below, above = likelihood.medians(residuals, profile.used) if method.loss == "l1" else (0.0, 0.0)
    columns = {
        "a": np.exp(log_a),
        "b": np.exp(log_b)[:, None],
        "sd": sd,
        "rho": rho,
        "log_likelihood": -cost,
        "a_low": np.exp(log_a + below),
        "a_high": np.exp(log_a + above),
    }
    return pd.DataFrame({name: column[:, 0] for name, column in columns.items()})


def _equal_range(profile: Profile, positions: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the stretch of log b around the optimum on which the likelihood is flat, as L1 often is."""
    best, cost = least(positions, costs)
    level = cost + TIE

    def excess(log_b: np.ndarray, which: np.ndarray) -> np.ndarray:
        return Profile(profile.method, profile.samples.take(which)).cost(log_b[:, None])[:, 0] - level[which]

    def end(side: int, bound: np.ndarray) -> np.ndarray:
        distance = side * (positions - best[:, None])
        nearest_worse = np.where((distance > 0) & (costs > level[:, None]), distance, np.inf)
        outside, _ = least(positions, nearest_worse)
        exists = np.isfinite(nearest_worse).any(axis=-1)
        at_outside = np.where(exists, least(costs, nearest_worse)[0] - level, np.nan)
        return np.where(exists, bracketed_root(excess, (best, outside), (cost - level, at_outside), 1e-9), bound[:, 0])

    low, high = profile.bounds()
    return end(-1, low), end(+1, high)
