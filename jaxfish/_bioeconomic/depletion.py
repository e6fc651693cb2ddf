"""The weeks of the summer season, and the Leslie-DeLury fit to their falling CPUE."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._bioeconomic.fishery import Fleets
from jaxfish._bioeconomic.luck import WEEKS
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree

_LEAST, _MOST = 1e-6, 0.999  # of the share of the first biomass that a fit may find caught
_STEPS, _SETTLED = 25, 1e-7


class Depletion(Pytree):
    catchability: Float[Array, " width"]
    biomass: Float[Array, " width"]  # at the start of the season
    failed: Bool[Array, " width"]


def _log_survival(natural_mortality: Values) -> Float[Array, "weeks 1"]:
    """Up to the start of each week."""
    return -natural_mortality * jnp.arange(WEEKS)[:, None] / 52


def weeks(
    biomass: Array, effort: Array, fleets: Fleets, natural_mortality: Values
) -> tuple[Array, Array]:
    """For each week: the true log CPUE, and what all fleets have caught before it. `effort` is the season's."""
    external = 1 - (1 - fleets.external_rate) ** (1 / 52)

    def week(caught: Array, log_survival: Array) -> tuple[Array, tuple[Array, Array]]:
        left = jnp.maximum(jnp.exp(log_survival) * (biomass - caught), 1e-30)
        log_cpue = jnp.log(fleets.catchability) + fleets.elasticity * jnp.log(left)
        return caught + fleets.catch(effort, left) / WEEKS + external * left, (log_cpue, caught)

    return jax.lax.scan(week, jnp.zeros_like(biomass), _log_survival(natural_mortality))[1]


def fit(
    log_cpue: Float[Array, "weeks width"],
    caught: Float[Array, "weeks width"],
    elasticity: Values,
    m: Values,
) -> Depletion:
    """Least squares on log CPUE = log q + elasticity x log(survival x (biomass - caught)).

    Given the share of the biomass that is caught by the last week, the rest is a mean; so Gauss and Newton's steps
    are in that share alone. It fails where the CPUE shows no depletion, or more than there can be.
    """
    progress, observed = (
        caught / jnp.maximum(caught[-1], 1e-300),
        log_cpue / elasticity - _log_survival(m),
    )

    def step(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        share = state[0]
        residuals, slopes = (
            observed - jnp.log1p(-share * progress),
            -progress / (1 - share * progress),
        )
        slopes = slopes - slopes.mean(axis=0)
        change = (slopes * residuals).sum(axis=0) / (slopes**2).sum(axis=0)
        return jnp.clip(share + change, _LEAST, jnp.minimum((1 + share) / 2, _MOST)), change

    share, change = jax.lax.fori_loop(0, _STEPS, step, (jnp.full_like(caught[-1], 0.1),) * 2)
    biomass, level = caught[-1] / share, (observed - jnp.log1p(-share * progress)).mean(axis=0)
    return Depletion(
        jnp.exp(elasticity * (level - jnp.log(biomass))), biomass, ~(abs(change) < _SETTLED)
    )
