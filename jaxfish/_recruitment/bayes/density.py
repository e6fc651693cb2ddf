"""The posterior density of one model, with its break years summed out.

All the models of a fit are padded to the same shapes and differ only in numbers, so one compiled
sampler serves them all. A padded regime has no years: its parameters follow their prior, which
integrates to 1. A padded layout has a prior probability of 0.
"""

import math
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import logsumexp
from jaxtyping import Array, Float, Int
from numpyro.distributions import Distribution, biject_to

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.autocorrelation import carried_share
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.curves import Curves

Position: TypeAlias = Float[Array, "parameters regimes"]  # the parameters, without their bounds
Parameters: TypeAlias = dict[str, Float[Array, " regimes"]]
ByLayout: TypeAlias = Float[Array, "layouts years"]

# The smoothness with which a hockey stick is sampled. It gives 0.5 % fewer recruits at the break.
ROUNDING = 0.02
_STARTS = 16  # draws from the prior, the best of which starts a chain


class DrawDescription(NamedTuple):
    """What a position of the sampler means.

    Attributes:
        parameters: Those of each regime.
        layout: A layout that is drawn by the `chances`.
        chances: The probability of each layout, given the parameters.
        pointwise: log p(year | all the other years, the parameters).
    """

    parameters: Parameters
    layout: Int[Array, ""]
    chances: Float[Array, " layouts"]
    pointwise: Float[Array, " years"]


class Density(Pytree):
    """The log posterior density of one model. Call it with a position.

    Attributes:
        names: The parameters that are sampled, one for each row of a position.
        shared: Those for which every regime takes the first regime's value.
        by_level: Whether the first row is the mean log of the recruits on the curve, in place of
            log a. The data fix that level almost whatever b is, which makes sampling easier.
        priors: The prior of each parameter, which is the same in every regime.
        curve: The model's curve, with an a of 1.
        is_laplace: Whether the residuals follow the Laplace distribution, and not the normal.
        ssb: The SSB of each year's parents.
        log_recruits: The log of each year's recruits.
        in_regime: 1 where a layout puts a year in a regime, and 0 elsewhere.
        layout_log_prior: The log of each layout's prior probability.
        previous: The position of the previous year of each year's own regime.
        gap: The years since that one, or 0 in a regime's first year.
    """

    names: tuple[str, ...] = static()
    shared: tuple[str, ...] = static()
    by_level: bool = static()
    priors: dict[str, Distribution]
    curve: Curves
    is_laplace: bool
    ssb: Float[Values, " years"]
    log_recruits: Float[Values, " years"]
    in_regime: Float[Values, "layouts regimes years"]
    layout_log_prior: Float[Values, " layouts"]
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
        """The density of `model`, padded to the largest shapes `among` the models of its fit."""
        method = model.method
        layouts = np.arange(max(len(other.layouts) for other in among))
        regimes = np.arange(max(len(other.regimes) for other in among))
        is_own_layout = layouts < len(model.layouts)
        rows = np.minimum(layouts, len(model.layouts) - 1)  # the padding repeats the last layout

        calendar = pairs.index.to_numpy()
        regime = model.regime_index(calendar)[rows]
        previous, gap = model.neighbours(calendar)

        families = tuple(dict.fromkeys(other.method.curve for other in among))
        kind = families.index(method.curve)
        curve = Curves(families, kind, a=1.0, b=1.0, smoothness=method.smoothness)

        # A position holds log a, which a level can replace, only if a may be any positive number.
        support = priors["a"].support
        by_level = bool(support.lower_bound == 0 and not hasattr(support, "upper_bound"))
        return cls(
            names=method.parameters,
            shared=model.layouts[0].shared,
            by_level=by_level,
            priors={name: priors[name] for name in method.parameters},
            curve=curve.rounded(ROUNDING),
            is_laplace=method.loss == "l1",
            ssb=pairs["ssb"].to_numpy(),
            log_recruits=np.log(pairs["recruits"].to_numpy()),
            in_regime=(regime[:, None] == regimes[:, None]).astype(float),
            layout_log_prior=np.where(is_own_layout, -math.log(len(model.layouts)), -np.inf),
            previous=previous[rows],
            gap=gap[rows],
        )

    def __call__(self, position: Position) -> Array:
        """log(prior x likelihood), with all constants, so it integrates to the marginal."""
        parameters, log_prior = self.parameters(position)
        by_layout = self.layout_log_prior + self.terms(parameters).sum(axis=-1)
        return log_prior + logsumexp(by_layout)

    def parameters(self, position: Position) -> tuple[Parameters, Array]:
        """The parameters of each regime, and the log prior density of the position."""
        parameters: Parameters = {}
        log_prior = jnp.zeros(())
        for row, name in reversed(list(enumerate(self.names))):  # a level needs b to give a
            prior = self.priors[name]
            to_support = biject_to(prior.support)
            unbounded = position[row]
            if name == "a" and self.by_level:  # a shear, which leaves volumes as they are
                unbounded = unbounded - self._level_of_unit_a(parameters["b"])
            value = to_support(unbounded)
            log_density = prior.log_prob(value) + to_support.log_abs_det_jacobian(unbounded, value)
            log_prior += log_density.sum()
            parameters[name] = self._with_sharing(name, value)
        return parameters, log_prior

    def terms(self, parameters: Parameters) -> ByLayout:
        """The log density of each year's log recruits, given the earlier years of its regime."""
        if "rho" not in self.names:
            terms = self._log_density(self._residuals(parameters), parameters["sd"][:, None])
            return self._by_layout(terms)
        residuals, sd, rho = self._autoregression(parameters)
        return self._log_density_after(residuals, self._earlier(residuals), self.gap, sd, rho)

    def from_prior(self, key: Array) -> Parameters:
        """One draw from the prior."""
        keys = jax.random.split(key, len(self.names))
        regimes = self.in_regime.shape[1]
        draws = {
            name: self.priors[name].sample(own_key, (regimes,))
            for name, own_key in zip(self.names, keys, strict=True)
        }
        return {name: self._with_sharing(name, draw) for name, draw in draws.items()}

    def start(self, key: Array) -> Position:
        """The best of a few random positions: chains start apart, but not on an absurd curve."""
        positions = jax.vmap(self._random_position)(jax.random.split(key, _STARTS))
        log_densities = jnp.nan_to_num(jax.vmap(self)(positions), nan=-jnp.inf)
        return positions[log_densities.argmax()]

    def describe(self, position: Position, key: Array) -> DrawDescription:
        parameters, _ = self.parameters(position)
        terms = self.terms(parameters)
        with_all_years = self.layout_log_prior + terms.sum(axis=-1)
        lost = self._lost_with_each_year(parameters, terms) if "rho" in self.names else terms
        without_each_year = with_all_years[:, None] - lost
        return DrawDescription(
            parameters=parameters,
            layout=jax.random.categorical(key, with_all_years),
            chances=jax.nn.softmax(with_all_years),
            pointwise=logsumexp(with_all_years) - logsumexp(without_each_year, axis=0),
        )

    def _with_sharing(self, name: str, values: Array) -> Float[Array, " regimes"]:
        return jnp.broadcast_to(values[0], values.shape) if name in self.shared else values

    def _random_position(self, key: Array) -> Position:
        """A draw from the prior, except that the level of each regime is near that of its data."""
        draws = self.from_prior(key)
        rows = [biject_to(self.priors[name].support).inv(draws[name]) for name in self.names]
        position = jnp.stack(rows)
        if not self.by_level:
            return position
        observed_level = self._year_weights @ self.log_recruits
        level = observed_level + jax.random.uniform(key, position[0].shape, minval=-1, maxval=1)
        has_years = self._year_weights.any(axis=1)
        return position.at[0].set(jnp.where(has_years, level, position[0]))

    @property
    def _year_weights(self) -> Float[Array, "regimes years"]:
        """The weight of each year in a regime's level, by its prior chance to be in that regime."""
        chances = jnp.tensordot(jnp.exp(self.layout_log_prior), self.in_regime, 1)
        return chances / jnp.maximum(chances.sum(axis=1, keepdims=True), 1e-30)

    def _log_unit_curve(self, b: Array) -> Float[Array, "regimes years"]:
        """The log of the recruits on each regime's curve, if its a were 1."""
        recruits = self.curve._replace(b=b[:, None])(self.ssb)
        return jnp.log(jnp.maximum(recruits, 1e-300))

    def _level_of_unit_a(self, b: Array) -> Float[Array, " regimes"]:
        return (self._year_weights * self._log_unit_curve(b)).sum(axis=1)

    def _residuals(self, parameters: Parameters) -> Float[Array, "regimes years"]:
        """The residual of every year from the curve of every regime."""
        log_a = jnp.log(parameters["a"])[:, None]
        return self.log_recruits - log_a - self._log_unit_curve(parameters["b"])

    def _by_layout(self, values: Float[Array, "regimes #years"]) -> ByLayout:
        """The value of the regime that each layout puts each year in."""
        return (self.in_regime * values).sum(axis=1)

    def _autoregression(self, parameters: Parameters) -> tuple[ByLayout, ByLayout, ByLayout]:
        """Each year's residual, sd and rho."""
        residuals = self._residuals(parameters)
        sd = parameters["sd"][:, None]
        rho = parameters["rho"][:, None]
        return self._by_layout(residuals), self._by_layout(sd), self._by_layout(rho)

    def _earlier(self, values: ByLayout) -> ByLayout:
        """The value in the previous year of each year's own regime."""
        return jnp.take_along_axis(values, self.previous, -1)

    def _log_density(self, error: Array, sd: Array) -> Array:
        """The normal or the Laplace log density. `sd` is the standard deviation of either."""
        z = error / sd
        normal = -(z**2) / 2 - math.log(2 * math.pi) / 2
        laplace = -math.sqrt(2) * jnp.abs(z) - math.log(math.sqrt(2))
        return jnp.where(self.is_laplace, laplace, normal) - jnp.log(sd)

    def _log_density_after(
        self, residual: Array, earlier: Array, gap: Array, sd: Array, rho: Array
    ) -> Array:
        """The log density of a residual, given the `earlier` one that lies `gap` years before."""
        share, precision = carried_share(rho, gap)
        return self._log_density(residual - share * earlier, sd / jnp.sqrt(precision))

    def _lost_with_each_year(self, parameters: Parameters, terms: ByLayout) -> ByLayout:
        """How much of the log-likelihood goes when each year is left out.

        Its own term goes, and the next year of its regime then looks back over a longer gap.
        """
        residuals, sd, rho = self._autoregression(parameters)
        earlier_gap = self._earlier(self.gap)
        longer_gap = jnp.where(earlier_gap > 0, self.gap + earlier_gap, 0)
        two_back = self._earlier(self._earlier(residuals))
        over_longer_gap = self._log_density_after(residuals, two_back, longer_gap, sd, rho)
        change = jnp.where(self.gap > 0, terms - over_longer_gap, 0)
        layouts = jnp.arange(len(terms))[:, None]
        return terms.at[layouts, self.previous].add(change)
