"""The weeks of the summer season, and the Leslie-DeLury fit to their falling CPUE."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._bioeconomic.components import Fleets
from jaxfish._bioeconomic.random_inputs import WEEKS
from jaxfish._numerics.pytree import Pytree

_WEEKS_IN_A_YEAR = 52

# The fit searches for the share of the first biomass that is caught before the last week.
_FIRST_SHARE = 0.1
_LEAST_SHARE = 1e-6
_MOST_SHARE = 0.999
_STEPS = 25
_TOLERANCE = 1e-7  # a fit has converged if its last step is smaller


class DepletionFit(Pytree):
    """The estimates of each trial."""

    catchability: Float[Array, " width"]
    biomass: Float[Array, " width"]  # at the start of the season
    failed: Bool[Array, " width"]


def weeks(
    biomass: Array, effort: Array, fleets: Fleets, natural_mortality: float
) -> tuple[Float[Array, "weeks width"], Float[Array, "weeks width"]]:
    """For each week: the true log CPUE, and what all fleets have caught before it.

    `biomass` is that at the start of the season, and `effort` is that of the whole season.
    """
    weekly_external_rate = fleets.over(1 / _WEEKS_IN_A_YEAR).external_rate

    def one_week(caught: Array, log_survival: Array) -> tuple[Array, tuple[Array, Array]]:
        left = jnp.maximum(jnp.exp(log_survival) * (biomass - caught), 1e-30)
        log_cpue = jnp.log(fleets.catchability) + fleets.elasticity * jnp.log(left)
        caught_after = caught + fleets.catch(effort, left) / WEEKS + weekly_external_rate * left
        return caught_after, (log_cpue, caught)

    _, by_week = jax.lax.scan(one_week, jnp.zeros_like(biomass), _log_survival(natural_mortality))
    return by_week


def fit(
    log_cpue: Float[Array, "weeks width"],
    caught: Float[Array, "weeks width"],
    elasticity: float,
    natural_mortality: float,
) -> DepletionFit:
    """Least squares on log CPUE = log q + elasticity x log(survival x (biomass - caught)).

    Given the share of the biomass that is caught before the last week, the other parameter is a
    mean. So the Gauss-Newton steps are in that share alone. The fit fails where the CPUE shows no
    depletion, or more than there can be.
    """
    total_catch = caught[-1]
    caught_so_far = caught / jnp.maximum(total_catch, 1e-300)  # from 0 to 1
    observed = log_cpue / elasticity - _log_survival(natural_mortality)

    def levels(share: Array) -> Float[Array, "weeks width"]:
        """Each week's estimate of log q / elasticity + log biomass."""
        return observed - jnp.log1p(-share * caught_so_far)

    def one_step(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        share, _ = state
        slopes = -caught_so_far / (1 - share * caught_so_far)
        slopes = slopes - slopes.mean(axis=0)
        change = (slopes * levels(share)).sum(axis=0) / (slopes**2).sum(axis=0)
        ceiling = jnp.minimum((1 + share) / 2, _MOST_SHARE)  # no step goes past halfway to 1
        return jnp.clip(share + change, _LEAST_SHARE, ceiling), change

    first = jnp.full_like(total_catch, _FIRST_SHARE)
    share, last_change = jax.lax.fori_loop(0, _STEPS, one_step, (first, first))
    biomass = total_catch / share
    catchability = jnp.exp(elasticity * (levels(share).mean(axis=0) - jnp.log(biomass)))
    has_converged = abs(last_change) < _TOLERANCE  # which a NaN has not
    return DepletionFit(catchability, biomass, failed=~has_converged)


def _log_survival(natural_mortality: float) -> Float[Array, "weeks 1"]:
    """From natural mortality, up to the start of each week."""
    return -natural_mortality * jnp.arange(WEEKS)[:, None] / _WEEKS_IN_A_YEAR
