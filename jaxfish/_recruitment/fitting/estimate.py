"""Maximum-likelihood estimates of one curve, for many samples at once.

Given b, the best a, scale and rho follow from the likelihood, so the search is over log b alone, and is global.
It runs on NumPy: a fit takes milliseconds, far less than compiling it would.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxfish._numerics.search import bracketed_root, global_minimum, in_pieces, least
from jaxfish._recruitment.curves import DEFAULT_SMOOTHNESS, HOCKEY_STICKS, expected_recruits
from jaxfish._recruitment.fitting import likelihood

AUTOCORRELATIONS = ("none", "two_stage", "joint")
TIE = 1e-9  # likelihoods this close are equal
_FLAT = 1e-6  # a bound this close to the best likelihood is where the data point
_WIDE = 1e-4  # a range of log b narrower than this is one point
BATCH = 128  # samples at a time
_PIECE = 2**16  # residuals at a time: few enough to stay in the processor's cache
_SEARCHED_PIECE = (
    2**20
)  # the same where each piece runs a search of its own, whose steps have a fixed cost
_SHORTLIST = 1e-8  # of the data's variance: far above the rounding of running sums, and above a TIE


@dataclass(frozen=True)
class FitMethod:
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
    def of(
        cls, pairs: pd.DataFrame, used: np.ndarray, log_recruits: np.ndarray | None = None
    ) -> "Samples":
        log_recruits = (
            np.log(pairs["recruits"].to_numpy()) if log_recruits is None else log_recruits
        )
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

    method: FitMethod
    samples: Samples

    @property
    def used(self) -> Bool[np.ndarray, "samples 1 years"]:
        return self.samples.used[:, None]

    def in_pieces(
        self, function: Callable[..., np.ndarray], *trials: np.ndarray, searches: bool = False
    ) -> np.ndarray:
        """`function(*trials)`, for a few trials at a time. `searches` says that the function runs a search.

        A hockey stick has two trials for each year, so the residuals of all trials grow with the square of the years.
        """
        residuals = _SEARCHED_PIECE if searches else _PIECE
        return in_pieces(function, max(residuals // self.samples.used.size, 1), *trials)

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
        return likelihood.negative_log_likelihood(
            self.method.loss, self.mean_loss(residuals), self.used.sum(-1)
        )

    def cost(self, log_b: np.ndarray) -> np.ndarray:
        """-log L, with everything but b at its best."""
        return self.in_pieces(self._cost, log_b, searches=self.method.autocorrelation == "joint")

    def _cost(self, log_b: np.ndarray) -> np.ndarray:
        _, residuals = self.centred(log_b)
        if self.method.autocorrelation == "joint":
            return likelihood.autoregression(
                residuals, self.samples.neighbours, positive=True, free_mean=True
            )[0]
        return self.cost_of(residuals)

    def bounds(self) -> tuple[Float[np.ndarray, "samples 1"], Float[np.ndarray, "samples 1"]]:
        """A break lies within the observed SSB. The other curves go as far as their shape still changes."""
        log_ssb = np.log(self.samples.ssb)
        low, high = (
            np.where(self.used, log_ssb, np.inf).min(-1),
            np.where(self.used, log_ssb, -np.inf).max(-1),
        )
        if self.method.curve in HOCKEY_STICKS:
            return low, high
        return np.log(1e-8) - high, np.log(
            1e8
        ) - low if self.method.curve == "beverton_holt" else np.log(100) - high

    def grid(self, log_a: np.ndarray | None = None) -> Float[np.ndarray, "samples trials"]:
        """Where to look for the best log b: with a at its best too, or at a given value."""
        low, high = self.bounds()
        if self.method.curve not in HOCKEY_STICKS:
            return low + (high - low) * np.linspace(0, 1, 96)
        lower, upper = self._knots[:-1], self._knots[1:]
        if log_a is None:
            log_a = self.in_pieces(self._log_slopes, lower)
        breaks = np.clip(self._all_log_plateaus - log_a, lower, upper)
        return np.clip(np.hstack([np.tile(self._knots, (len(low), 1)), breaks]), low, high)

    @cached_property
    def _knots(self) -> Float[np.ndarray, " knots"]:
        """The observed log SSBs, in order.

        In a stretch between two of them the hockey stick has an exact optimum: the years on the slope give log a,
        those on the plateau give log(a b), and the loss is convex.
        """
        return np.unique(np.log(self.samples.ssb[self.samples.used.any(axis=0)]))

    def _log_slopes(self, lower: np.ndarray) -> Float[np.ndarray, "samples stretches"]:
        """The best log a in the stretches that begin at these knots."""
        log_ssb = np.log(self.samples.ssb)
        on_slope = self.used & (log_ssb <= lower[..., None])
        return likelihood.centre(
            self.method.loss, self.samples.log_recruits[:, None] - log_ssb, on_slope
        )

    def _log_plateaus(self, lower: np.ndarray) -> Float[np.ndarray, "samples stretches"]:
        """The best log(a b) in the stretches that begin at these knots."""
        on_plateau = self.used & (np.log(self.samples.ssb) > lower[..., None])
        return likelihood.centre(self.method.loss, self.samples.log_recruits[:, None], on_plateau)

    @cached_property
    def _all_log_plateaus(self) -> Float[np.ndarray, "samples stretches"]:
        return self.in_pieces(self._log_plateaus, self._knots[:-1])

    def _shortlist(self) -> Float[np.ndarray, "samples trials"]:
        """Those trials of `grid` that can be the optimum of a hockey stick under L2, or can tie with it."""
        stretches = _best_stretches(self.samples, self._knots)
        lower, upper = self._knots[stretches], self._knots[stretches + 1]
        breaks = self.in_pieces(self._log_plateaus, lower) - self.in_pieces(self._log_slopes, lower)
        knots = np.sort(np.hstack([lower, upper]))
        return np.clip(np.hstack([knots, np.clip(breaks, lower, upper)]), *self.bounds())

    def search(self) -> tuple[np.ndarray, np.ndarray]:
        """Trials of log b that hold the global optimum, and their costs."""
        is_exact = self.method.curve == "hockey_stick" and self.method.autocorrelation != "joint"
        grid = (
            self._shortlist()
            if is_exact and self.method.loss == "l2" and len(self._knots) > 1
            else self.grid()
        )
        if is_exact:
            return grid, self.cost(grid)
        if self.method.curve not in HOCKEY_STICKS:
            return global_minimum(self.cost, grid, valleys=2, steps=42)
        # The exact optima are now only a guide. Under L1, the smooth curve's likelihood has many small valleys.
        (low, high), is_l1 = self.bounds(), self.method.loss == "l1"
        grid = np.hstack([grid, low + (high - low) * np.linspace(0, 1, 400 if is_l1 else 32)])
        return global_minimum(self.cost, grid, valleys=6 if is_l1 else 3, steps=42)


def _best_stretches(samples: Samples, knots: np.ndarray) -> Int[np.ndarray, "samples stretches"]:
    """The stretches between knots in which a hockey stick has the least sum of squares, or very nearly.

    Running sums in the order of SSB give all stretches in one pass over the years. They lose a few digits, so they
    only choose the stretches whose likelihood is then worked out in full.
    """
    order = np.argsort(samples.ssb)
    used, log_ssb = samples.used[:, order], np.log(samples.ssb)[order]
    years_on_slope = np.searchsorted(log_ssb, knots[:-1], side="right")
    middle = log_ssb.mean()
    recruits = (
        samples.log_recruits[:, order]
        - likelihood.mean(samples.log_recruits, samples.used)[:, None]
    )
    per_ssb = recruits - (log_ssb - middle)

    def total(values: np.ndarray | float) -> np.ndarray:
        return (values * used).sum(axis=-1, keepdims=True)

    def on_slope(values: np.ndarray | float) -> np.ndarray:
        return np.cumsum(values * used, axis=-1)[:, years_on_slope - 1]

    def on_plateau(values: np.ndarray | float) -> np.ndarray:
        return total(values) - on_slope(values)

    slope_years, plateau_years = on_slope(1.0), on_plateau(1.0)
    slope = on_slope(per_ssb) / np.maximum(slope_years, 1)
    plateau = on_plateau(recruits) / np.maximum(plateau_years, 1)
    squares = (
        on_slope(per_ssb**2)
        - slope_years * slope**2
        + on_plateau(recruits**2)
        - plateau_years * plateau**2
    )
    # Where the two lines would meet outside the stretch, they must shift to meet at its nearer end.
    meeting = plateau - slope + middle
    shift = meeting - np.clip(meeting, knots[:-1], knots[1:])
    squares += shift**2 * slope_years * plateau_years / total(1.0)
    squares[slope_years * plateau_years == 0] = np.inf  # beyond the sample's own SSBs
    margin = _SHORTLIST * total(per_ssb**2 + recruits**2)
    count = (squares <= squares.min(axis=-1, keepdims=True) + margin).sum(axis=-1).max()
    return np.sort(np.argsort(squares)[:, :count])


def in_batches(count: int, size: int = BATCH) -> list[slice]:
    """Slices that divide `count` samples into batches."""
    return [slice(at, min(at + size, count)) for at in range(0, count, size)]


def estimate(method: FitMethod, samples: Samples) -> pd.DataFrame:
    """A row for each sample: a, b, sd, rho and log_likelihood, and what is in doubt about them.

    `bound` is "lower" or "upper" where b lies on one. `a_low` to `b_high` are the range of equal optima, whose middle
    is taken. `rival_b` is another b, apart from that range, that fits equally well.
    """
    tables = [
        _estimate(Profile(method, samples.take(rows))) for rows in in_batches(len(samples.used))
    ]
    return pd.concat(tables, ignore_index=True)


def _estimate(profile: Profile) -> pd.DataFrame:
    positions, costs = profile.search()
    best, cost = least(positions, costs)
    ends = np.hstack(profile.bounds())
    end, at_end = least(ends, profile.cost(ends))
    is_l1, is_break = profile.method.loss == "l1", profile.method.curve in HOCKEY_STICKS
    low, high = _equal_range(profile, positions, costs) if is_l1 else (best, best)
    is_range = (high - low > _WIDE) & (
        is_break | (at_end - cost >= _FLAT)
    )  # an asymptote is no range
    at_bound = (at_end - cost < (TIE if is_break else _FLAT)) & ~is_range
    log_b = np.select([is_range, at_bound], [(low + high) / 2, end], best)

    apart = (positions < np.minimum(low, log_b)[:, None] - 0.01) | (
        positions > np.maximum(high, log_b)[:, None] + 0.01
    )
    rival, rival_cost = least(positions, np.where(apart, costs, np.inf))
    table = parameters_at(profile, log_b)
    table["bound"] = np.where(at_bound, np.where(end == ends[:, 0], "lower", "upper"), "")
    table["b_low"], table["b_high"] = np.exp(np.where(is_range, [low, high], log_b))
    table["rival_b"] = np.where(is_break & (rival_cost - cost < TIE), np.exp(rival), np.nan)
    return table


def parameters_at(profile: Profile, log_b: Float[np.ndarray, " samples"]) -> pd.DataFrame:
    method, samples = profile.method, profile.samples
    log_a, residuals = profile.centred(log_b[:, None])
    cost, rho, sd = (
        profile.cost_of(residuals),
        np.zeros_like(log_a),
        np.sqrt(likelihood.mean(residuals**2, profile.used)),
    )
    if method.autocorrelation == "two_stage":
        _, _, rho, sd = likelihood.autoregression(residuals, samples.neighbours)
    elif method.autocorrelation == "joint":
        cost, level, rho, sd = likelihood.autoregression(
            residuals, samples.neighbours, positive=True, free_mean=True
        )
        log_a = log_a + level
    below, above = (
        likelihood.medians(residuals, profile.used) if method.loss == "l1" else (0.0, 0.0)
    )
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


def _equal_range(
    profile: Profile, positions: np.ndarray, costs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the stretch of log b around the optimum on which the likelihood is flat, as L1 often is."""
    best, cost = least(positions, costs)
    level = cost + TIE

    def excess(log_b: np.ndarray, which: np.ndarray) -> np.ndarray:
        return (
            Profile(profile.method, profile.samples.take(which)).cost(log_b[:, None])[:, 0]
            - level[which]
        )

    def end(side: int, bound: np.ndarray) -> np.ndarray:
        distance = side * (positions - best[:, None])
        nearest_worse = np.where((distance > 0) & (costs > level[:, None]), distance, np.inf)
        outside, _ = least(positions, nearest_worse)
        exists = np.isfinite(nearest_worse).any(axis=-1)
        at_outside = np.where(exists, least(costs, nearest_worse)[0] - level, np.nan)
        return np.where(
            exists,
            bracketed_root(excess, (best, outside), (cost - level, at_outside), 1e-9),
            bound[:, 0],
        )

    low, high = profile.bounds()
    return end(-1, low), end(+1, high)
