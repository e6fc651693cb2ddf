"""A model of recruitment in NumPyro's own form."""

import math
from contextlib import nullcontext
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jaxtyping import Array, Float
from numpyro.distributions import Distribution, constraints

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._recruitment.bayes.likelihood import Likelihood, Parameters
from jaxfish._recruitment.bayes.priors import USUAL_RECRUITS, Priors, is_by_steepness, shared_names
from jaxfish._recruitment.bayes.samples import BayesianModel


class LogRecruits(Distribution):
    """The distribution of the log recruits of all the fitted years together."""

    support = constraints.real_vector
    pytree_data_fields = ("likelihood", "parameters")

    def __init__(self, likelihood: Likelihood, parameters: Parameters) -> None:
        self.likelihood = likelihood
        self.parameters = parameters
        super().__init__(event_shape=likelihood.case.shape[1:])

    def log_prob(self, value: Values, intermediates: object = None) -> Array:
        log_curve = self.likelihood.log_curve(self.parameters)

        def of_series(series: Array) -> Array:
            return self.likelihood.observing(series).log_density(self.parameters, log_curve)

        return jnp.vectorize(of_series, signature="(years)->()")(value)

    def sample(self, key: Values, sample_shape: tuple[int, ...] = ()) -> Array:
        keys = jax.random.split(key, math.prod(sample_shape))
        series = jax.vmap(lambda own: self.likelihood.simulated(self.parameters, own))(keys)
        return series.reshape(*sample_shape, *self.event_shape)


@dataclass(frozen=True, eq=False, repr=False)
class NumPyroModel:
    """What `recruitment_model` returns, and describes."""

    model: BayesianModel
    priors: Priors
    likelihood: Likelihood
    log_recruits: Float[np.ndarray, " years"]
    unfished_spr: float | None

    __name__ = "recruitment_model"

    def __call__(self, observed: bool = True, **given: Values) -> dict[str, Array]:
        method = self.model.method
        checks.switch(observed, "observed")
        names = [name for name in self.priors if name != "rho" or method.has_autocorrelation]
        for name in given:
            checks.choice(name, name, names)
        values = {
            name: self._given(name, given[name]) if name in given else self._sample(name)
            for name in names
        }

        shape = (len(self.model.regimes),)
        parameters = {name: jnp.broadcast_to(value, shape) for name, value in values.items()}
        if is_by_steepness(method, self.priors):
            parameters = self.likelihood.with_a_and_b(parameters, self.unfished_spr)
        if USUAL_RECRUITS in self.priors:
            parameters = self.likelihood.with_a(parameters)
        for name in [name for name in parameters if name not in values]:
            own = parameters[name] if self._has_regimes else parameters[name][0]
            values[name] = numpyro.deterministic(name, own)
        for name, constant in (method.centres | method.bends).items():
            values[name] = numpyro.deterministic(name, jnp.asarray(constant))

        distribution = LogRecruits(self.likelihood, parameters)
        data = jnp.asarray(self.log_recruits) if observed else None
        return values | {"log_recruits": numpyro.sample("log_recruits", distribution, obs=data)}

    @property
    def _has_regimes(self) -> bool:
        return len(self.model.regimes) > 1

    def _given(self, name: str, value: Values) -> Values:
        """A plain number becomes a site, so that the samples have it. JAX's may be one already."""
        regimes = len(self.model.regimes)
        if np.shape(value) not in ((), (1,), (regimes,)):
            expected = (
                f"one number or {regimes}, one for each regime" if regimes > 1 else "one number"
            )
            raise InputError(f"found the shape {np.shape(value)}, expected {expected}", name)
        if isinstance(value, jax.Array):
            return value
        return numpyro.deterministic(name, jnp.asarray(value, float))

    def _sample(self, name: str) -> Values:
        is_by_regime = self._has_regimes and name not in shared_names(self.model.layouts[0].shared)
        with numpyro.plate("regimes", len(self.model.regimes)) if is_by_regime else nullcontext():
            return numpyro.sample(name, self.priors[name])
