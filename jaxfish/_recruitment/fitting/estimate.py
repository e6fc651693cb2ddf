"""Maximum-likelihood estimates of one curve, and what is in doubt about them."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._numerics.search import bracketed_root, least
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.data_sets import DataSets, in_batches
from jaxfish._recruitment.fitting.profile import Profile, Trials
from jaxfish._recruitment.fitting.search import ProfileSearch
from jaxfish._recruitment.method import FitMethod

TIE = 1e-9  # log-likelihoods this close are equal
_FLAT = 1e-6  # a bound this close to the best log-likelihood is where the data point
_NARROW = 1e-4  # a range of log b this narrow is one point
_APART = 0.01  # in log b: a tie that is nearer than this is the same optimum


def estimate(method: FitMethod, data: DataSets) -> pd.DataFrame:
    """Fit one curve to each data set.

    Returns:
        A row for each set, with `a`, `b`, `sd`, `rho` and `log_likelihood`. A fit in two stages
        also has the `ar_log_likelihood` of its second. Then come these doubts:

        - `bound` is "lower" or "upper" where b lies on a bound, and is otherwise empty.
        - `a_low`, `a_high`, `b_low` and `b_high` are the range of equal optima, whose middle is
          taken.
        - `rival_b` is another b, apart from that range, that fits equally well, or else NaN.
    """
    batches = [Profile(method, data.take(rows)) for rows in in_batches(len(data))]
    return pd.concat([_estimate(profile) for profile in batches], ignore_index=True)


def _estimate(profile: Profile) -> pd.DataFrame:
    if not profile.method.has_profile:  # there is no b to search for
        return (
            _parameters_at(profile, np.zeros(len(profile.data))).drop(columns="b").assign(bound="")
        )
    b_is_break = profile.method.built_in.b_is_break
    trials, costs = ProfileSearch(profile).run()
    best, best_cost = least(trials, costs)

    bounds = np.hstack(profile.bounds())
    better_bound, bound_cost = least(bounds, profile.cost(bounds))
    bound_excess = bound_cost - best_cost

    if profile.method.loss == "l1":
        low, high = _range_of_equal_optima(profile, trials, costs)
    else:
        low = high = best
    is_range = high - low > _NARROW
    if b_is_break:
        is_at_bound = (bound_excess < TIE) & ~is_range
    else:
        is_range &= bound_excess >= _FLAT  # an asymptote is no range
        is_at_bound = bound_excess < _FLAT
    log_b = np.select([is_range, is_at_bound], [(low + high) / 2, better_bound], best)

    is_below = trials < np.minimum(low, log_b)[:, None] - _APART
    is_above = trials > np.maximum(high, log_b)[:, None] + _APART
    rival, rival_cost = least(trials, np.where(is_below | is_above, costs, np.inf))
    has_rival = b_is_break & (rival_cost - best_cost < TIE)

    side = np.where(better_bound == bounds[:, 0], "lower", "upper")
    table = _parameters_at(profile, log_b)
    table["bound"] = np.where(is_at_bound, side, "")
    table["b_low"], table["b_high"] = np.exp(np.where(is_range, [low, high], log_b))
    table["rival_b"] = np.where(has_rival, np.exp(rival), np.nan)
    return table


def _parameters_at(profile: Profile, log_b: Float[np.ndarray, " sets"]) -> pd.DataFrame:
    """The best a, sd and rho of each set at its own b, with the range of equally good a."""
    method = profile.method
    log_a, residuals = profile.centred(log_b[:, None])
    second_stage = {}
    if method.is_joint:
        cost, level, rho, sd = profile.joint_fit(residuals)
        log_a = log_a + level
    elif method.has_autocorrelation:  # a second stage leaves the curve and its likelihood alone
        cost = profile.independent_cost(residuals)
        ar_cost, _, rho, sd = likelihood.autoregression(residuals, profile.data.neighbours)
        second_stage = {"ar_log_likelihood": -ar_cost}
    else:
        cost = profile.independent_cost(residuals)
        rho = np.zeros_like(log_a)
        sd = profile.root_mean_square(residuals)

    below = above = 0.0
    if method.loss == "l1":
        below, above = likelihood.medians(residuals, profile.used)
    return table_of_columns(
        a=np.exp(log_a),
        b=np.exp(log_b)[:, None],
        sd=sd,
        rho=rho,
        log_likelihood=-cost,
        a_low=np.exp(log_a + below),
        a_high=np.exp(log_a + above),
        **second_stage,
    )


def table_of_columns(**columns: np.ndarray) -> pd.DataFrame:
    """A row for each set, from arrays that have one trial for each."""
    return pd.DataFrame({name: column[:, 0] for name, column in columns.items()})


def _range_of_equal_optima(
    profile: Profile, trials: Trials, costs: Trials
) -> tuple[Float[np.ndarray, " sets"], Float[np.ndarray, " sets"]]:
    """How far log b can go from its optimum, down and up, while the likelihood stays flat.

    Under L1 it often can.
    """
    best, best_cost = least(trials, costs)
    tie_cost = best_cost + TIE

    def excess(log_b: np.ndarray, sets: np.ndarray) -> np.ndarray:
        of_sets = Profile(profile.method, profile.data.take(sets))
        return of_sets.cost(log_b[:, None])[:, 0] - tie_cost[sets]

    def end(direction: int, bound: np.ndarray) -> np.ndarray:
        """It lies before the nearest worse trial, or at the bound if no trial is worse."""
        distance = direction * (trials - best[:, None])
        is_worse = (distance > 0) & (costs > tie_cost[:, None])
        distance = np.where(is_worse, distance, np.inf)
        has_worse = np.isfinite(distance).any(axis=-1)
        worse, _ = least(trials, distance)
        worse_cost, _ = least(costs, distance)
        excesses = (best_cost - tie_cost, np.where(has_worse, worse_cost - tie_cost, np.nan))
        root = bracketed_root(excess, (best, worse), excesses, 1e-9)
        return np.where(has_worse, root, bound[:, 0])

    lower_bound, upper_bound = profile.bounds()
    return end(-1, lower_bound), end(+1, upper_bound)
