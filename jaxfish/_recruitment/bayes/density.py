"""The posterior density of one model, in the coordinates in which our sampler moves.

A position has a row for each parameter and a column for each regime, and no bounds. An entry that
is padding follows a standard normal distribution, which integrates to 1.
"""

import math
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import logsumexp
from jaxtyping import Array, Bool, Float, Int
from numpyro.distributions import Distribution, biject_to

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.bayes.likelihood import ByCase, Likelihood, Parameters
from jaxfish._recruitment.bayes.priors import USUAL_RECRUITS, Priors, is_by_steepness, shared_names
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.method import FitMethod

Position: TypeAlias = Float[Array, "parameters regimes"]


class DrawDescription(NamedTuple):
    """What a position of the sampler means.

    Attributes:
        log_density: The log of the posterior density there.
        parameters: Those of each regime.
        layout: A layout that is drawn by the `chances`.
        chances: The probability of each layout, given the parameters.
        pointwise: log p(year | all the other years, the parameters).
    """

    log_density: Array
    parameters: Parameters
    layout: Int[Array, ""]
    chances: Float[Array, " layouts"]
    pointwise: Float[Array, " years"]


class Density(Pytree):
    """The log posterior density of one model. Call it with a position.

    Attributes:
        names: The parameters that are sampled, one for each row of a position.
        shared: Those for which every regime takes the first regime's value.
        scale: The parameter that scales the curve, if its row holds the level in its place. That is
            the mean log of the recruits on the curve, which the data fix almost whatever the other
            parameters are. That makes sampling easier.
        is_flat: Whether the curve is the same at every SSB.
        priors: The prior of each parameter, which is the same in every regime.
        likelihood: That of the parameters.
        units: What each row of a position is multiplied by, so that none is tiny or huge.
        is_free: The entries of a position that are not padding.
        case_weights: The weight of each case in a regime's level, by its prior chance.
        unfished_spr: The SSB per recruit that R0 rests on, if steepness and R0 are sampled.
    """

    names: tuple[str, ...] = static()
    shared: tuple[str, ...] = static()
    scale: str | None = static()
    is_flat: bool = static()
    priors: Priors
    likelihood: Likelihood
    units: Float[Values, " parameters"]
    is_free: Bool[Values, "parameters regimes"]
    case_weights: Float[Values, "regimes cases"]
    unfished_spr: float | None

    @classmethod
    def of(
        cls,
        models: list[BayesianModel],
        pairs: pd.DataFrame,
        priors: list[Priors],
        unfished_spr: float | None,
    ) -> list["Density"]:
        """The density of each model. Those whose priors have the same names share their shapes."""
        groups: dict[tuple[object, ...], list[int]] = {}
        for number, (model, own) in enumerate(zip(models, priors, strict=True)):
            groups.setdefault((*own, is_by_steepness(model.method, own)), []).append(number)
        densities = {}
        for numbers in groups.values():
            likelihoods = Likelihood.of([models[number] for number in numbers], pairs)
            for number, likelihood in zip(numbers, likelihoods, strict=True):
                densities[number] = cls._of(
                    models[number], likelihood, priors[number], unfished_spr
                )
        return [densities[number] for number in range(len(models))]

    @classmethod
    def _of(
        cls, model: BayesianModel, likelihood: Likelihood, priors: Priors, spr: float | None
    ) -> "Density":
        method = model.method
        names = tuple(name for name in priors if name != "rho" or len(likelihood.years) > 1)
        shared = shared_names(model.layouts[0].shared)
        is_free = np.zeros((len(names), len(likelihood.in_regime)), bool)
        for row, name in enumerate(names):
            if name != "rho" or method.has_autocorrelation:
                is_free[row, : 1 if name in shared else len(model.regimes)] = True

        # A level can stand in for a parameter only if that may be any positive number.
        scale = method.family.scale
        support = priors[scale].support if scale in priors else None
        is_positive = getattr(support, "lower_bound", -1) == 0 and not hasattr(
            support, "upper_bound"
        )
        own_cases = likelihood.case[: len(model.layouts)].ravel()
        chances = likelihood.in_regime * np.bincount(own_cases, minlength=len(likelihood.gap))
        return cls(
            names=names,
            shared=shared,
            scale=scale if is_positive else None,
            is_flat=_is_flat(method),
            priors={name: priors[name] for name in names},
            likelihood=likelihood,
            units=np.array([_unit_of(name, priors[name], likelihood) for name in names]),
            is_free=is_free,
            case_weights=chances / np.maximum(chances.sum(axis=1, keepdims=True), 1),
            unfished_spr=spr if is_by_steepness(method, priors) else None,
        )

    def __call__(self, position: Position) -> Array:
        """log(prior x likelihood), with all constants, so it integrates to the marginal."""
        parameters, log_curve, log_prior = self._at(position)
        return log_prior + self.likelihood.log_density(parameters, log_curve)

    def describe(self, position: Position, key: Array) -> DrawDescription:
        parameters, log_curve, log_prior = self._at(position)
        with_all_years = self.likelihood.by_layout(parameters, log_curve)
        lost = self.likelihood.lost_with_each_year(parameters, log_curve)
        log_likelihood = logsumexp(with_all_years)
        return DrawDescription(
            log_density=log_prior + log_likelihood,
            parameters=parameters,
            layout=jax.random.categorical(key, with_all_years),
            chances=jnp.exp(with_all_years - log_likelihood),
            pointwise=log_likelihood - logsumexp(with_all_years[:, None] - lost, axis=0),
        )

    def from_prior(self, key: Array) -> tuple[Parameters, Position]:
        """A draw from the prior, and its position but for a level that is near that of the data."""
        *keys, of_level = jax.random.split(key, len(self.names) + 1)
        regimes = self.is_free.shape[1:]
        parameters = {}
        rows = []
        for name, own_key in zip(self.names, keys, strict=True):
            values = self.priors[name].sample(own_key, regimes)
            parameters[name] = self._in_use(name, values)
            if name == self.scale:
                observed = self._level(self.likelihood.log_recruits)
                rows.append(observed + jax.random.uniform(of_level, regimes, minval=-1, maxval=1))
            else:
                rows.append(biject_to(self.priors[name].support).inv(values))
        return self._completed(parameters), jnp.where(
            self.is_free, jnp.stack(rows) / self.units[:, None], 0
        )

    def _at(self, position: Position) -> tuple[Parameters, ByCase, Array]:
        """The parameters, the log of their curve, and the log prior density of the position."""
        parameters: Parameters = {}
        log_priors = []

        def add(name: str, shift: Values = 0.0) -> None:
            row = self.names.index(name)
            prior = self.priors[name]
            to_support = biject_to(prior.support)
            unbounded = jnp.where(self.is_free[row], position[row] * self.units[row] + shift, 0)
            value = to_support(unbounded)
            own = prior.log_prob(value) + to_support.log_abs_det_jacobian(unbounded, value)
            own += jnp.log(self.units[row])
            of_padding = -(position[row] ** 2) / 2 - math.log(2 * math.pi) / 2
            log_priors.append(jnp.where(self.is_free[row], own, of_padding))
            parameters[name] = self._in_use(name, value)

        for name in self.names:
            if name != self.scale:
                add(name)
        if self.scale is None:
            parameters = self._completed(parameters)
            log_curve = self.likelihood.log_curve(parameters)
        else:
            log_curve = self.likelihood.log_curve(
                parameters | {self.scale: jnp.ones_like(position[0])}
            )
            add(self.scale, -self._level(log_curve))  # a shear, which leaves volumes as they are
            log_curve += self.likelihood.by_case(jnp.log(parameters[self.scale]))
        return parameters, log_curve, jnp.sum(sum(log_priors))

    def _in_use(self, name: str, values: Array) -> Float[Array, " regimes"]:
        if name in self.shared:
            return jnp.broadcast_to(values[0], values.shape)
        if name == "rho":
            return jnp.where(self.is_free[self.names.index(name)], values, 0)
        return values

    def _completed(self, parameters: Parameters) -> Parameters:
        if USUAL_RECRUITS in self.names:
            return self.likelihood.with_a(parameters)
        if self.unfished_spr is None:
            return parameters
        return self.likelihood.with_a_and_b(parameters, self.unfished_spr)

    def _level(self, logs: ByCase) -> Float[Array, " regimes"]:
        return (self.case_weights * logs[0]).sum(axis=1)


def _is_flat(method: FitMethod) -> bool:
    ones = dict.fromkeys(method.family.parameters, 1.0)
    with np.errstate(all="ignore"):
        return not np.ptp(method.family.at(np.geomspace(1e-3, 1e6, 10), ones, method.bend))


def _unit_of(name: str, prior: Distribution, likelihood: Likelihood) -> float:
    """The size of a parameter without bounds. Any other is sampled as a logarithm or a logit."""
    if hasattr(prior.support, "lower_bound") or hasattr(prior.support, "upper_bound"):
        return 1.0
    size = float(getattr(prior, "scale", 1.0))
    if name in likelihood.effects:
        return min(size, 1 / likelihood.covariates[likelihood.effects.index(name)].std())
    return size
