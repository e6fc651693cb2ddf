"""The L1 hockey stick with AR(1) errors chosen by AIC, for one series inside a kernel."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._numerics.median import LARGE, order_of, running_medians
from jaxfish._numerics.pytree import Pytree
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.estimate import TIE


class Refit(Pytree):
    a: Array
    b: Array
    sd: Array
    rho: Array


def refit(
    ssb: Float[Array, " years"], recruits: Float[Array, " years"], used: Bool[Array, " years"]
) -> Refit:
    """The optimum that `estimate` finds, with the middle of any equal ones. The years used are one unbroken run."""
    log_ssb, log_recruits, count = jnp.log(ssb), jnp.log(recruits), used.sum()

    def at(log_b: Array) -> tuple[Array, Array, Array]:
        """The best log a, its residuals, and their loss."""
        offsets = log_recruits - jnp.minimum(log_ssb, log_b)
        log_a = likelihood.centre("l1", offsets, used)
        return log_a, offsets - log_a, count * likelihood.mean_loss("l1", offsets - log_a, used)

    by_ssb = order_of(jnp.where(used, log_ssb, LARGE))
    low, high, losses = _optima(
        log_ssb[by_ssb], log_recruits[by_ssb], count, lambda log_b: at(log_b)[2]
    )
    best, equal = losses.argmin(), losses < losses.min() + TIE
    middle = (jnp.where(equal, low, LARGE).min() + jnp.where(equal, high, -LARGE).max()) / 2
    log_b = jnp.where(at(middle)[2] < losses[best] + TIE, middle, (low[best] + high[best]) / 2)
    log_a, residuals, _ = at(log_b)
    return Refit(jnp.exp(log_a), jnp.exp(log_b), *_errors(jnp.where(used, residuals, 0), used))


def _optima(
    knots: Array, log_recruits: Array, count: Array, loss_at: Callable[[Array], Array]
) -> tuple[Array, ...]:
    """The range of log b and the loss of each local optimum, from the first `count` years in the order of their SSB.

    Between two neighbouring SSBs, the median of the years on the slope gives log a and that of the years on the
    plateau gives log(a b); running medians give those of all stretches at once. An observed SSB is an optimum where
    the stretches on both sides point to it. Its loss is at least theirs, so few need to be tried.
    """
    place = jnp.arange(len(knots))
    a_low, a_high, on_slope = running_medians(log_recruits - knots)
    from_top = running_medians(log_recruits[count - 1 - place])
    top_low, top_high, on_plateau = (values[count - 2 - place] for values in from_top)
    is_stretch, following = place < count - 1, jnp.roll(knots, -1)
    low, high = jnp.maximum(top_low - a_high, knots), jnp.minimum(top_high - a_low, following)
    unbounded = jnp.where(is_stretch, on_slope + on_plateau, 0)
    inside = jnp.where(is_stretch & (low <= high), unbounded, LARGE)
    is_pointed_to = (
        (~is_stretch | (high < knots))
        & ((place == 0) | jnp.roll(low > following, 1))
        & (place < count)
    )
    bounds = jnp.where(is_pointed_to, jnp.maximum(unbounded, jnp.roll(unbounded, 1)), 2 * LARGE)

    def may_win(state: tuple[Array, Array]) -> Array:
        return state[0].min() < jnp.minimum(inside, state[1]).min() + TIE

    def try_next(state: tuple[Array, Array]) -> tuple[Array, Array]:
        knot = state[0].argmin()
        return jnp.where(place == knot, 2 * LARGE, state[0]), jnp.where(
            place == knot, loss_at(knots[knot]), state[1]
        )

    _, at_knots = jax.lax.while_loop(may_win, try_next, (bounds, jnp.full_like(bounds, LARGE)))
    return jnp.r_[low, knots], jnp.r_[high, knots], jnp.r_[inside, at_knots]


def _errors(residuals: Array, used: Array) -> tuple[Array, Array]:
    """sd and rho: the exact likelihood's, found on ever finer grids; or 0 where AIC prefers that."""
    count, follows = used.sum(), used & jnp.pad(used[:-1], (1, 0))
    before = jnp.pad(residuals[:-1], (1, 0)) * follows
    square, product, square_before = (
        x @ y for x, y in ((residuals, residuals), (residuals, before), (before, before))
    )
    first = jnp.sum(residuals**2 * ~follows)

    def fit(rho: Array) -> tuple[Array, Array]:
        variance = (square - 2 * rho * product + rho**2 * (square_before - first)) / count
        return likelihood.negative_log_likelihood("l2", variance, count) - jnp.log(
            1 - rho**2
        ) / 2, variance

    rho = jnp.zeros(())
    for reach in (1, 1 / 16, 1 / 16**2, 1 / 16**3, 1 / 16**4):
        trials = jnp.clip(
            rho + reach * jnp.linspace(-1, 1, 33), -likelihood.MAX_RHO, likelihood.MAX_RHO
        )
        rho = trials[fit(trials)[0].argmin()]
    rho = jnp.where(fit(rho)[0] + 1 < fit(0 * rho)[0], rho, 0)
    return jnp.sqrt(fit(rho)[1]), rho
