"""The likelihood of one model's log recruits, with its break years summed out.

A year's term depends only on its regime and, under autocorrelation, on that regime's previous year.
Such a combination is a case. The layouts have most cases in common, so each is worked out once.

Models that are padded to the same shapes differ only in numbers, and so share a compiled sampler. A
padded regime has no cases, and a padded layout has a prior probability of 0.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import logsumexp
from jaxtyping import Array, Float, Int

from jaxfish._numerics.arrays import Values, recurrence
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._recruitment.autocorrelation import carried_share
from jaxfish._recruitment.bayes.priors import USUAL_RECRUITS
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.curves import CURVES, Curve, family_of
from jaxfish._recruitment.steepness import a_and_b

Parameters: TypeAlias = dict[str, Float[Array, " regimes"]]
ByLayout: TypeAlias = Float[Array, "layouts years"]
ByCase: TypeAlias = Float[Array, "sides cases"]  # in the case's year, and in any previous one
Result = TypeVar("Result")

# The smoothness with which a hockey stick is sampled. It gives 0.5 % fewer recruits at the break.
ROUNDING = 0.02
_MOST_CASES_A_YEAR = 4  # up to which the layouts' sums are quicker by a matrix than by an index


class Cases(NamedTuple):
    """The cases of a model, and which of them each year of each layout is."""

    regime: Int[np.ndarray, " cases"]
    years: Int[np.ndarray, "2 cases"]  # the positions of its year, and of the previous one
    gap: Int[np.ndarray, " cases"]  # between those, or 0 in a regime's first year
    of_layouts: Int[np.ndarray, "layouts years"]

    @classmethod
    def of(cls, model: BayesianModel, calendar: np.ndarray) -> "Cases":
        regime = model.regime_index(calendar)
        previous, gap = model.neighbours(calendar)
        year = np.broadcast_to(np.arange(len(calendar)), regime.shape)
        if not model.method.has_autocorrelation:
            previous, gap = year, 0 * gap
        parts = np.array([regime, year, previous, gap]).reshape(4, -1)
        numbers = np.ravel_multi_index(tuple(parts), parts.max(axis=1) + 1)
        _, first, which = np.unique(numbers, return_index=True, return_inverse=True)
        return cls(parts[0, first], parts[1:3, first], parts[3, first], which.reshape(regime.shape))


class Likelihood(Pytree):
    """The density of log recruits, given the parameters of each regime.

    Attributes:
        curves: Those of all the models that it is padded to.
        effects: The names of the covariates' parameters.
        kind: The position of its own among the curves.
        bend: That of its curve.
        usual_ssb: The geometric mean of the fitted SSBs.
        is_laplace: Whether the residuals follow the Laplace distribution, and not the normal.
        years: The position of each case's years. Without autocorrelation, a case has only one.
        ssb: The SSB of the parents in those years.
        log_recruits: The log of the recruits.
        covariates: The covariates, less their centres.
        gap: The years since the previous one, or 0 in a regime's first year.
        in_regime: 1 where a case belongs to a regime, and 0 elsewhere.
        case: The case that each year of each layout is.
        has_case: 1 where a layout has a case, and 0 elsewhere. It is None if there are many cases.
        layout_log_prior: The log of each layout's prior probability.
    """

    curves: tuple[Curve, ...] = static()
    effects: tuple[str, ...] = static()
    kind: int
    bend: float
    usual_ssb: float
    is_laplace: bool
    years: Int[Values, "sides cases"]
    ssb: Float[Values, "sides cases"]
    log_recruits: Float[Values, "sides cases"]
    covariates: Float[Values, "covariates sides cases"]
    gap: Int[Values, " cases"]
    in_regime: Float[Values, "regimes cases"]
    case: Int[Values, "layouts years"]
    has_case: Float[Values, "layouts cases"] | None
    layout_log_prior: Float[Values, " layouts"]

    @classmethod
    def of(cls, models: list[BayesianModel], pairs: pd.DataFrame) -> list["Likelihood"]:
        """The likelihood of each model, padded to the largest shapes among them."""
        calendar = pairs.index.to_numpy()
        all_cases = [Cases.of(model, calendar) for model in models]
        curves = tuple(dict.fromkeys(model.method.curve for model in models))
        sides = 2 if any(model.method.has_autocorrelation for model in models) else 1
        layouts = np.arange(max(len(model.layouts) for model in models))
        regimes = np.arange(max(len(model.regimes) for model in models))
        numbers = np.arange(max(len(cases.regime) for cases in all_cases))

        def padded(model: BayesianModel, cases: Cases) -> Likelihood:
            """The padding repeats the last layout and the last case."""
            method = model.method
            own = np.minimum(numbers, len(cases.regime) - 1)
            case = cases.of_layouts[np.minimum(layouts, len(model.layouts) - 1)]
            years = cases.years[:sides, own]
            has_case = None
            if len(numbers) <= _MOST_CASES_A_YEAR * len(calendar):
                has_case = np.zeros((len(layouts), len(numbers)))
                np.put_along_axis(has_case, case, 1, axis=1)
            covariates = np.zeros((0, len(calendar)))
            if method.covariates is not None:
                covariates = method.covariates.centred(calendar)
            is_own_layout = layouts < len(model.layouts)
            return cls(
                curves=curves,
                effects=method.effects,
                kind=curves.index(method.curve),
                bend=method.bend,
                usual_ssb=np.exp(np.log(pairs["ssb"]).mean()),
                is_laplace=method.loss == "l1",
                years=years,
                ssb=pairs["ssb"].to_numpy()[years],
                log_recruits=np.log(pairs["recruits"].to_numpy())[years],
                covariates=covariates[:, years],
                gap=cases.gap[own],
                in_regime=(cases.regime[own] == regimes[:, None]).astype(float),
                case=case,
                has_case=has_case,
                layout_log_prior=np.where(is_own_layout, -math.log(len(model.layouts)), -np.inf),
            )

        return [padded(model, cases) for model, cases in zip(models, all_cases, strict=True)]

    def observing(self, log_recruits: Float[Values, " years"]) -> "Likelihood":
        """The likelihood of other recruits in the same years."""
        return self._replace(log_recruits=log_recruits[self.years])

    def with_a_and_b(self, parameters: Parameters, unfished_spr: Values) -> Parameters:
        """The parameters, with the a and b that their steepness and R0 come to."""

        def converted(curve: Curve) -> Parameters:
            return a_and_b(CURVES[str(curve)], parameters, unfished_spr, self.bend)

        return parameters | self._of_own_curve(converted)

    def with_a(self, parameters: Parameters) -> Parameters:
        """The parameters of a Cushing curve, with the a that its `USUAL_RECRUITS` come to."""
        return parameters | {"a": parameters[USUAL_RECRUITS] / self.usual_ssb ** parameters["b"]}

    def log_curve(self, parameters: Parameters) -> ByCase:
        """The log of the recruits on the curve."""
        names = family_of(self.curves[0]).parameters
        values = {name: self.by_case(parameters[name]) for name in names}

        def recruits(curve: Curve) -> Array:
            if curve == "hockey_stick":
                return CURVES["smooth_hockey_stick"].at(self.ssb, values, ROUNDING)
            return family_of(curve).at(self.ssb, values, self.bend)

        on_curve = self._of_own_curve(recruits)
        return jnp.log(jnp.maximum(on_curve, jnp.finfo(on_curve.dtype).tiny))

    def by_case(self, values: Float[Array, " regimes"]) -> Float[Array, " cases"]:
        """The value of each case's regime."""
        return sum(
            (self.in_regime[regime] * values[regime] for regime in range(1, len(values))),
            start=self.in_regime[0] * values[0],
        )

    def by_layout(self, parameters: Parameters, log_curve: ByCase) -> Float[Array, " layouts"]:
        """log(the prior of each layout x the likelihood under it)."""
        terms = self._terms(parameters, self._residuals(parameters, log_curve))
        if self.has_case is None:
            return self.layout_log_prior + terms[self.case].sum(axis=1)
        return self.layout_log_prior + (self.has_case * terms).sum(axis=1)

    def log_density(self, parameters: Parameters, log_curve: ByCase) -> Array:
        """The log-likelihood, with all its constants."""
        return logsumexp(self.by_layout(parameters, log_curve))

    def lost_with_each_year(self, parameters: Parameters, log_curve: ByCase) -> ByLayout:
        """How much of each layout's log-likelihood goes when a year is left out.

        Its own term goes, and the next year of its regime then looks back over a longer gap.
        """
        residuals = self._residuals(parameters, log_curve)
        terms = self._terms(parameters, residuals)[self.case]
        if len(residuals) == 1:
            return terms
        previous = self.years[1][self.case]
        earlier_case = jnp.take_along_axis(self.case, previous, -1)
        gap, earlier_gap = self.gap[self.case], self.gap[earlier_case]
        over_longer_gap = self._log_density_after(
            residuals[0][self.case],
            earlier=residuals[1][earlier_case],
            gap=jnp.where(earlier_gap > 0, gap + earlier_gap, 0),
            sd=self.by_case(parameters["sd"])[self.case],
            rho=self.by_case(parameters["rho"])[self.case],
        )
        change = jnp.where(gap > 0, terms - over_longer_gap, 0)
        return terms.at[jnp.arange(len(terms))[:, None], previous].add(change)

    def simulated(self, parameters: Parameters, key: Array) -> Float[Array, " years"]:
        """Log recruits at the observed SSBs, in a layout that is drawn from the prior."""
        of_layout, of_normal, of_laplace = jax.random.split(key, 3)
        case = jnp.asarray(self.case)[jax.random.categorical(of_layout, self.layout_log_prior)]
        normal = jax.random.normal(of_normal, case.shape)
        laplace = jax.random.laplace(of_laplace, case.shape) / math.sqrt(2)
        residuals = jnp.where(self.is_laplace, laplace, normal)
        residuals *= self.by_case(parameters["sd"])[case]
        if len(self.years) > 1:
            share, precision = carried_share(self.by_case(parameters["rho"]), self.gap)
            innovations = jnp.diag(residuals / jnp.sqrt(precision[case]))
            previous = jnp.asarray(self.years[1])[case]

            def with_year(series: Array, innovation: Array, carried: Array, at: Array) -> Array:
                return series + innovation + carried * series[at]

            residuals = recurrence(with_year, 0.0, innovations, jnp.diag(share[case]), previous)[-1]
        return self._log_expected(parameters, self.log_curve(parameters))[0, case] + residuals

    def _of_own_curve(self, function: Callable[[Curve], Result]) -> Result:
        return jax.lax.switch(self.kind, [partial(function, curve) for curve in self.curves])

    def _log_expected(self, parameters: Mapping[str, Array], log_curve: ByCase) -> ByCase:
        for number, name in enumerate(self.effects):
            log_curve += self.by_case(parameters[name]) * self.covariates[number]
        return log_curve

    def _residuals(self, parameters: Parameters, log_curve: ByCase) -> ByCase:
        return self.log_recruits - self._log_expected(parameters, log_curve)

    def _terms(self, parameters: Parameters, residuals: ByCase) -> Float[Array, " cases"]:
        """The log density of each case's log recruits, given the earlier years of its regime."""
        sd = parameters["sd"]
        if len(residuals) == 1:  # a logarithm for each regime is quicker than one for each case
            standardised = residuals[0] * self.by_case(1 / sd)
            return self._log_standard_density(standardised) - self.by_case(jnp.log(sd))
        rho = self.by_case(parameters["rho"])
        return self._log_density_after(residuals[0], residuals[1], self.gap, self.by_case(sd), rho)

    def _log_standard_density(self, z: Array) -> Array:
        """That of the normal or the Laplace distribution with a standard deviation of 1."""
        normal = -(z**2) / 2 - math.log(2 * math.pi) / 2
        laplace = -math.sqrt(2) * jnp.abs(z) - math.log(math.sqrt(2))
        return jnp.where(self.is_laplace, laplace, normal)

    def _log_density_after(
        self, residual: Array, earlier: Array, gap: Array, sd: Array, rho: Array
    ) -> Array:
        """The log density of a residual, given the `earlier` one that lies `gap` years before."""
        share, precision = carried_share(rho, gap)
        spread = sd / jnp.sqrt(precision)
        return self._log_standard_density((residual - share * earlier) / spread) - jnp.log(spread)
