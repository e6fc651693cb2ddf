"""The posterior density of one model, with its break years summed out.

All the models of a fit are padded to the same shapes and differ only in numbers, so one compiled sampler serves
them all. A padded regime has no years: its parameters follow their prior, which integrates to 1.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import logsumexp
from jaxtyping import Array, Float, Int
from numpyro.distributions import Distribution, biject_to

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.curves import PARAMETERS, Curves
from jaxfish._recruitment.fitting.likelihood import carried_share

ROUNDING = 0.02  # the smoothness through which a hockey stick is sampled: 0.5 % fewer recruits at the break itself
_TRIALS = 16


class Density(Pytree):
    """A position is an unbounded array of (parameters, regimes)."""

    names: tuple[str, ...] = static()  # of the parameters: rho is one only with autocorrelation
    shared: tuple[str, ...] = static()
    by_level: bool = (
        static()
    )  # whether the first coordinate is the mean log of the fitted recruits, in place of a
    priors: dict[str, Distribution]
    curve: Curves
    is_laplace: Values
    ssb: Float[Values, " years"]
    log_recruits: Float[Values, " years"]
    in_regime: Float[Values, "layouts regimes years"]
    log_prior: Float[Values, " layouts"]
    previous: Int[Values, "layouts years"]
    gap: Int[Values, "layouts years"]

    @classmethod
    def of(
        cls,
        model: BayesianModel,
        pairs: pd.DataFrame,
        priors: dict[str, Distribution],
        among: list[BayesianModel],
    ) -> "Density":
        layouts, regimes = (
            max(len(each.layouts) for each in among),
            max(len(each.regimes) for each in among),
        )
        row = np.minimum(np.arange(layouts), len(model.layouts) - 1)
        regime, previous, gap = (array[row] for array in model.years(pairs.index.to_numpy()))
        curves, method = tuple(dict.fromkeys(each.method.curve for each in among)), model.method
        names = PARAMETERS[: 3 if method.autocorrelation == "none" else 4]
        support = priors["a"].support
        return cls(
            names=names,
            shared=model.layouts[0].shared,
            by_level=bool(support.lower_bound == 0 and not hasattr(support, "upper_bound")),
            priors={name: priors[name] for name in names},
            curve=Curves(curves, curves.index(method.curve), 1.0, 1.0, method.smoothness).rounded(
                ROUNDING
            ),
            is_laplace=method.loss == "l1",
            ssb=pairs["ssb"].to_numpy(),
            log_recruits=np.log(pairs["recruits"].to_numpy()),
            in_regime=1.0 * (regime[:, None] == np.arange(regimes)[:, None]),
            log_prior=np.where(row == np.arange(layouts), -math.log(len(model.layouts)), -np.inf),
            previous=previous,
            gap=gap,
        )

    def __call__(self, position: Array) -> Array:
        """The log of prior x likelihood, with every constant, so that its integral is the marginal likelihood."""
        parameters, log_prior = self.parameters(position)
        return log_prior + logsumexp(self.log_prior + self.terms(parameters).sum(axis=-1))

    def parameters(self, position: Array) -> tuple[dict[str, Array], Array]:
        """Those of each regime, and the log prior of the position."""
        values: dict[str, Array] = {}
        log_prior = jnp.zeros(())
        for row, name in reversed(list(enumerate(self.names))):
            to_support, unbounded = biject_to(self.priors[name].support), position[row]
            if name == "a" and self.by_level:  # a shear, which leaves volumes as they are
                unbounded = unbounded - self._level_of_unit_a(values["b"])
            value = to_support(unbounded)
            log_prior += (
                self.priors[name].log_prob(value)
                + to_support.log_abs_det_jacobian(unbounded, value)
            ).sum()
            values[name] = jnp.broadcast_to(value[0], value.shape) if name in self.shared else value
        return values, log_prior

    def start(self, key: Array) -> Array:
        """The best of a few draws from the prior, so that chains start apart, yet none where the curve is absurd."""
        trials = jax.vmap(self._trial)(jax.random.split(key, _TRIALS))
        return trials[jnp.nan_to_num(jax.vmap(self)(trials), nan=-jnp.inf).argmax()]

    def _trial(self, key: Array) -> Array:
        """A draw from the prior, but for a level near the data's."""
        draws = self.from_prior(key)
        position = jnp.stack(
            [biject_to(self.priors[name].support).inv(draws[name]) for name in self.names]
        )
        if not self.by_level:
            return position
        level = self._shares @ self.log_recruits + jax.random.uniform(
            key, position[0].shape, minval=-1, maxval=1
        )
        return position.at[0].set(jnp.where(self._shares.any(axis=1), level, position[0]))

    def from_prior(self, key: Array) -> dict[str, Array]:
        keys, shape = jax.random.split(key, len(self.names)), self.in_regime.shape[1:2]
        draws = {
            name: self.priors[name].sample(own, shape)
            for name, own in zip(self.names, keys, strict=True)
        }
        return {
            name: jnp.broadcast_to(draw[0], shape) if name in self.shared else draw
            for name, draw in draws.items()
        }

    def terms(self, parameters: dict[str, Array]) -> Float[Array, "layouts years"]:
        """The log density of each year's log recruits, given the earlier years of its regime."""
        if "rho" not in self.names:
            return self._by_layout(
                self._log_density(self._residuals(parameters), parameters["sd"][:, None])
            )
        x, sd, rho = self._autoregression(parameters)
        return self._given(x, jnp.take_along_axis(x, self.previous, -1), self.gap, sd, rho)

    def describe(self, position: Array, key: Array) -> dict[str, Any]:
        """A draw's parameters, its chance of each layout with a layout drawn, and log p(year | all other years)."""
        parameters, _ = self.parameters(position)
        terms = self.terms(parameters)
        joint = self.log_prior + terms.sum(axis=-1)
        without = joint[:, None] - (
            self._lost_with_each_year(parameters, terms) if "rho" in self.names else terms
        )
        chances = {"layout": jax.random.categorical(key, joint), "chances": jax.nn.softmax(joint)}
        return {**parameters, **chances, "pointwise": logsumexp(joint) - logsumexp(without, axis=0)}

    @property
    def _shares(self) -> Float[Array, "regimes years"]:
        counts = jnp.tensordot(jnp.exp(self.log_prior), self.in_regime, 1)
        return counts / jnp.maximum(counts.sum(axis=1, keepdims=True), 1e-30)

    def _log_shape(self, b: Array) -> Float[Array, "regimes years"]:
        return jnp.log(jnp.maximum(self.curve._replace(b=b[:, None])(self.ssb), 1e-300))

    def _level_of_unit_a(self, b: Array) -> Array:
        return (self._shares * self._log_shape(b)).sum(axis=1)

    def _residuals(self, parameters: dict[str, Array]) -> Float[Array, "regimes years"]:
        return (
            self.log_recruits - jnp.log(parameters["a"])[:, None] - self._log_shape(parameters["b"])
        )

    def _by_layout(self, values: Float[Array, "regimes #years"]) -> Float[Array, "layouts years"]:
        return (self.in_regime * values).sum(axis=1)

    def _autoregression(self, parameters: dict[str, Array]) -> tuple[Array, ...]:
        return tuple(
            map(
                self._by_layout,
                (
                    self._residuals(parameters),
                    parameters["sd"][:, None],
                    parameters["rho"][:, None],
                ),
            )
        )

    def _log_density(self, error: Array, sd: Array) -> Array:
        """Normal or Laplace. `sd` is the standard deviation of either."""
        z, root_2 = error / sd, math.sqrt(2)
        normal, laplace = (
            -(z**2) / 2 - math.log(2 * math.pi) / 2,
            -root_2 * jnp.abs(z) - math.log(root_2),
        )
        return jnp.where(self.is_laplace, laplace, normal) - jnp.log(sd)

    def _given(self, x: Array, earlier: Array, gap: Array, sd: Array, rho: Array) -> Array:
        share, precision = carried_share(rho, gap)
        return self._log_density(x - share * earlier, sd / jnp.sqrt(precision))

    def _lost_with_each_year(self, parameters: dict[str, Array], terms: Array) -> Array:
        """Without a year its own term goes, and the next year of its regime reaches back over the gap."""
        x, sd, rho = self._autoregression(parameters)

        def earlier(values: Array) -> Array:
            return jnp.take_along_axis(values, self.previous, -1)

        longer = jnp.where(earlier(self.gap) > 0, self.gap + earlier(self.gap), 0)
        change = jnp.where(
            self.gap > 0, terms - self._given(x, earlier(earlier(x)), longer, sd, rho), 0
        )
        return terms.at[jnp.arange(len(terms))[:, None], self.previous].add(change)
