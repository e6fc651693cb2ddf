"""The managers' fit: an L1 hockey stick, with AR(1) errors if AIC prefers them.

It finds the optimum that `fit_recruitment` finds, but for one series inside a kernel. Arrays there
have a fixed length, so a mask says which years are used.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._closed_loop.delay_difference import Curve
from jaxfish._numerics.median import LARGE, order_of, running_medians
from jaxfish._numerics.pytree import Pytree
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.estimate import TIE

_RHO_GRID_POINTS = 33
_RHO_GRID_REACHES = (1, 1 / 16, 1 / 16**2, 1 / 16**3, 1 / 16**4)  # each is a step of the last
_RULED_OUT = 2 * LARGE  # a bound on the loss that is worse than any loss, even LARGE


class Refit(Pytree):
    """The parameters of a fitted hockey stick, and of the AR(1) of its residuals."""

    a: Array
    b: Array
    sd: Array  # of the innovations
    rho: Array

    @property
    def curve(self) -> Curve:
        return Curve("hockey_stick", self.a, self.b)


class _Optima(NamedTuple):
    """Ranges of log b over which the loss is least locally. One that is none has a LARGE loss."""

    low: Float[Array, " candidates"]
    high: Float[Array, " candidates"]
    loss: Float[Array, " candidates"]


def refit(
    ssb: Float[Array, " years"], recruits: Float[Array, " years"], used: Bool[Array, " years"]
) -> Refit:
    """Fit the years that are used, which must be one unbroken run.

    Where several break points fit equally well, the middle one is taken.
    """
    log_ssb = jnp.log(ssb)
    log_recruits = jnp.log(recruits)
    count = used.sum()

    def log_a_and_residuals(log_b: Array) -> tuple[Array, Array]:
        offsets = log_recruits - jnp.minimum(log_ssb, log_b)
        log_a = likelihood.centre("l1", offsets, used)
        return log_a, offsets - log_a

    def loss_at(log_b: Array) -> Array:
        _, residuals = log_a_and_residuals(log_b)
        return count * likelihood.mean_loss("l1", residuals, used)

    by_ssb = order_of(jnp.where(used, log_ssb, LARGE))
    optima = _local_optima(log_ssb[by_ssb], log_recruits[by_ssb], count, loss_at)
    log_b = _best_break(optima, loss_at)
    log_a, residuals = log_a_and_residuals(log_b)
    sd, rho = _fit_ar1(jnp.where(used, residuals, 0), used)
    return Refit(jnp.exp(log_a), jnp.exp(log_b), sd, rho)


def _best_break(optima: _Optima, loss_at: Callable[[Array], Array]) -> Array:
    """The log b midway across all equal optima if it fits as well, or else midway in the best."""
    best = optima.loss.argmin()
    is_equal = optima.loss < optima.loss.min() + TIE
    lowest = jnp.where(is_equal, optima.low, LARGE).min()
    highest = jnp.where(is_equal, optima.high, -LARGE).max()
    middle_of_all = (lowest + highest) / 2
    middle_of_best = (optima.low[best] + optima.high[best]) / 2
    fits_as_well = loss_at(middle_of_all) < optima.loss[best] + TIE
    return jnp.where(fits_as_well, middle_of_all, middle_of_best)


def _local_optima(
    knots: Array, log_recruits: Array, count: Array, loss_at: Callable[[Array], Array]
) -> _Optima:
    """The optima in the stretches between neighbouring knots, and those at the knots.

    The knots are the log SSBs in rising order, of which the first `count` are used. With the break
    inside a stretch, the median of the years on the slope gives log a, and that of the years on the
    plateau gives log(a b). Running medians give those for all stretches at once.
    """
    place = jnp.arange(len(knots))
    is_stretch = place < count - 1
    next_knots = jnp.roll(knots, -1)

    log_a_low, log_a_high, slope_loss = running_medians(log_recruits - knots)
    from_the_top = running_medians(log_recruits[count - 1 - place])
    top_low, top_high, plateau_loss = (values[count - 2 - place] for values in from_the_top)
    low = jnp.maximum(top_low - log_a_high, knots)
    high = jnp.minimum(top_high - log_a_low, next_knots)
    unbounded_loss = jnp.where(is_stretch, slope_loss + plateau_loss, 0)
    stretch_loss = jnp.where(is_stretch & (low <= high), unbounded_loss, LARGE)

    # A knot is an optimum where the stretches on both its sides point to it. Its loss is at least
    # the unbounded loss of either.
    from_above = ~is_stretch | (high < knots)
    from_below = (place == 0) | jnp.roll(low > next_knots, 1)
    is_optimum = from_above & from_below & (place < count)
    bounds = jnp.maximum(unbounded_loss, jnp.roll(unbounded_loss, 1))
    bounds = jnp.where(is_optimum, bounds, _RULED_OUT)
    knot_loss = _losses_at_knots(knots, bounds, stretch_loss, loss_at)
    return _Optima(jnp.r_[low, knots], jnp.r_[high, knots], jnp.r_[stretch_loss, knot_loss])


def _losses_at_knots(
    knots: Array, lower_bounds: Array, stretch_loss: Array, loss_at: Callable[[Array], Array]
) -> Array:
    """Try the knots from the lowest bound up, while one may still win. The others get LARGE."""
    place = jnp.arange(len(knots))

    def may_win(state: tuple[Array, Array]) -> Array:
        bounds, losses = state
        return bounds.min() < jnp.minimum(stretch_loss, losses).min() + TIE

    def try_next(state: tuple[Array, Array]) -> tuple[Array, Array]:
        bounds, losses = state
        chosen = bounds.argmin()
        bounds = jnp.where(place == chosen, _RULED_OUT, bounds)
        losses = jnp.where(place == chosen, loss_at(knots[chosen]), losses)
        return bounds, losses

    untried = jnp.full_like(lower_bounds, LARGE)
    _, losses = jax.lax.while_loop(may_win, try_next, (lower_bounds, untried))
    return losses


def _fit_ar1(residuals: Array, used: Array) -> tuple[Array, Array]:
    """The sd and rho with the highest exact likelihood, or with a rho of 0 if AIC prefers that.

    The residuals are 0 in the years that are not used. Ever finer grids find rho.
    """
    count = used.sum()
    follows_a_year = used & jnp.pad(used[:-1], (1, 0))
    previous = jnp.pad(residuals[:-1], (1, 0)) * follows_a_year
    squares = residuals @ residuals
    products = residuals @ previous
    previous_squares = previous @ previous
    first_square = jnp.sum(residuals**2 * ~follows_a_year)

    def variance(rho: Array) -> Array:
        return (squares - 2 * rho * products + rho**2 * (previous_squares - first_square)) / count

    def negative_log_likelihood(rho: Array) -> Array:
        of_innovations = likelihood.negative_log_likelihood("l2", variance(rho), count)
        return of_innovations - jnp.log(1 - rho**2) / 2

    rho = jnp.zeros(())
    for reach in _RHO_GRID_REACHES:
        candidates = rho + reach * jnp.linspace(-1, 1, _RHO_GRID_POINTS)
        candidates = jnp.clip(candidates, -likelihood.MAX_RHO, likelihood.MAX_RHO)
        rho = candidates[negative_log_likelihood(candidates).argmin()]
    # By AIC, a parameter must gain more than 1 in log likelihood.
    is_worth_it = negative_log_likelihood(rho) + 1 < negative_log_likelihood(0 * rho)
    rho = jnp.where(is_worth_it, rho, 0)
    return jnp.sqrt(variance(rho)), rho
