"""Future recruitment: which curve each iteration follows, and how each year deviates from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float, Int

from jaxfish._base import checks, limits, years
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.curves import Curves
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.future.deviations import Lognormal, Supplied
from jaxfish._recruitment.future.resampling import DEFAULT_BLOCK_YEARS, Resampled
from jaxfish._recruitment.series import RecruitmentSeries

_FAR = 20  # times beyond the assessed recruits


class KnownClasses(Pytree):
    """The recruits that are fixed, from the first future year on."""

    is_known: Bool[Values, " years"]
    recruits: Float[Values, " years"]

    @classmethod
    def of(cls, fixed: Mapping[Any, float], first_year: int) -> "KnownClasses":
        future = range(first_year, first_year + limits.FUTURE_YEARS)
        values = years.by_year(fixed, "fixed", future)
        for item, value in fixed.items():
            checks.number(value, f"fixed.{item}", at_least=0)
        return cls(
            np.isin(future, list(values)), np.array([values.get(year, 0) for year in future], float)
        )

    def warn_if_far_from(self, assessed: pd.Series, first_year: int) -> None:
        """As year classes in another unit would be."""
        lowest, highest = assessed[assessed > 0].min(), assessed.max()
        is_far = (self.recruits > 0) & (
            (self.recruits < lowest / _FAR) | (self.recruits > highest * _FAR)
        )
        for step in np.flatnonzero(is_far)[:1]:
            warn(
                f"The fixed year class of {first_year + step}, {short(self.recruits[step])}, lies far outside the "
                f"assessed range, {short(lowest)} to {short(highest)}. Check the unit of recruitment.fixed."
            )


def residual(recruits: Values, expected: Values) -> Values:
    """log(recruits / curve), kept finite where the stock is gone."""
    xp = namespace(recruits, expected)
    return xp.log(xp.maximum(recruits, 1e-30) / xp.maximum(expected, 1e-30))


class RecruitmentDraws(Pytree):
    """What chance holds for some iterations. It does not depend on the fishing, so all betas share it."""

    member: Values  # that each iteration follows
    curves: Curves
    factor: Float[Array, "years width"]  # exp(deviation)
    known: KnownClasses | None
    rho: Values
    bias: Values

    def recruit(
        self, step: Values, parents: Array, shift: Array | None
    ) -> tuple[Array, Array | None]:
        """A year's recruits. A fixed class puts its own residual in place of the drawn one; `shift` is what is left
        of that difference, which fades at the rate rho."""
        drawn, known = self.curves(parents) * self.factor[step], self.known
        if known is None or shift is None:
            return drawn, None
        recruits = jnp.broadcast_to(known.recruits[step], drawn.shape)
        return jax.lax.cond(
            known.is_known[step],
            lambda: (recruits, residual(recruits, drawn) - self.bias),
            lambda: (drawn * jnp.exp(self.rho * shift), self.rho * shift),
        )

    def rounded(self, smoothness: Values) -> "RecruitmentDraws":
        return self._replace(curves=self.curves.rounded(smoothness))

    @property
    def no_shift(self) -> Array | None:
        return None if self.known is None else jnp.zeros_like(self.factor[0])


# The keys that go with each kind of `errors`.
_KEYS_OF_ERRORS = {
    "lognormal": ["deviations"],
    "resample": ["residual_years"],
    "backward": ["residual_years", "block_years"],
}


@dataclass(frozen=True, eq=False)
class RecruitmentOptions:
    """What a model assumes about future recruitment beside its curve, checked as far as that needs no curve."""

    errors: str
    residual_years: Years | None
    block_years: int | None
    supplied: Supplied | None
    known: KnownClasses | None
    given: dict[str, Any]  # the arguments of `of`, so that a scenario can change them

    @classmethod
    def of(
        cls,
        series: RecruitmentSeries,
        *,
        errors: str,
        residual_years: Years | None,
        block_years: int | None,
        deviations: pd.DataFrame | None,
        fixed: Mapping[Any, float] | None,
    ) -> "RecruitmentOptions":
        checks.choice(errors, "errors", _KEYS_OF_ERRORS)
        of_errors = {
            "residual_years": residual_years,
            "block_years": block_years,
            "deviations": deviations,
        }
        for key, value in of_errors.items():
            if value is not None and key not in _KEYS_OF_ERRORS[errors]:
                raise InputError(f"does not apply with errors = '{errors}'", key)
        if block_years is None and errors == "backward":
            block_years = DEFAULT_BLOCK_YEARS
        first_year = series.last_year + 1
        known = None
        if fixed is not None and fixed != {}:
            known = KnownClasses.of(fixed, first_year)
            known.warn_if_far_from(series.pairs["recruits"], first_year)
        supplied = None if deviations is None else Supplied.of(deviations, first_year)
        given = {"errors": errors, **of_errors, "fixed": fixed}
        return cls(errors, residual_years, block_years, supplied, known, given)

    def check_resampling(self, series: RecruitmentSeries) -> None:
        """Refuse years to resample that no fit could serve. This spares a wait for a posterior that is yet to be sampled."""
        pool = series.select(self.residual_years, "residual_years")
        if self.block_years is not None:
            checks.integer(self.block_years, "block_years", at_least=1, at_most=len(pool))


class RecruitmentProcess(Pytree):
    """Its curves and errors have an entry for each member."""

    curves: Curves
    weights: Float[Values, " members"]
    errors: Lognormal | Resampled
    supplied: Supplied | None
    known: KnownClasses | None

    @classmethod
    def of(
        cls, members: Ensemble, series: RecruitmentSeries, options: RecruitmentOptions
    ) -> "RecruitmentProcess":
        def column(name: str) -> np.ndarray:
            return members.parameters[name].to_numpy()

        names, kind = np.unique(column("curve"), return_inverse=True)
        curves = Curves(
            tuple(map(str, names)), kind, column("a"), column("b"), column("smoothness")
        )
        first_year, errors, rho = series.last_year + 1, options.errors, column("rho")
        remembers = rho.any() and options.supplied is None
        if errors != "lognormal" and rho.any():
            problem = f"found '{errors}' with a rho of {rho[rho != 0][0]:.3g}; resampled residuals have no autocorrelation"
            raise InputError(problem, "errors")
        if remembers:
            advice = "autocorrelated deviations start from that year's residual, even if it is not fitted. Set an earlier"
            series.positive(
                [series.last_year], None, f"{advice} stock.last_year, or do without autocorrelation"
            )
        noise: Lognormal | Resampled
        if errors == "lognormal":
            latest = members.residuals.reindex(columns=[first_year - 1, first_year - 2]).to_numpy()
            noise = Lognormal(
                column("sd"), column("rho"), *np.nan_to_num(latest, posinf=0, neginf=0).T
            )
        else:
            noise = Resampled.of(members, series, options.residual_years, options.block_years)
        if remembers and options.known is not None:
            for item, value in options.given[
                "fixed"
            ].items():  # a class of 0 has no residual to hand on
                checks.number(value, f"fixed.{item}", at_least=0, above=0)
        return cls(curves, column("weight"), noise, options.supplied, options.known)

    @property
    def is_fixed_for_good(self) -> bool:
        """Whether the recruits are fixed from some year onward, so that the curve no longer matters."""
        return self.known is not None and bool(self.known.is_known[-1])

    def only(self, member: int) -> "RecruitmentProcess":
        """As if it had no other member. Its structure stays the same, and so does any kernel."""
        curves = jax.tree.map(lambda values: values[[member]], self.curves)
        return self._replace(curves=curves, weights=np.ones(1), errors=self.errors.only(member))

    def scaled(
        self, factors: Mapping[str, Values], parents: tuple[Values, Values], recruits: Values
    ) -> "RecruitmentProcess":
        """With a, b, sd and rho multiplied by their factors. The residuals of the past move with the curve.

        `parents` are the SSBs of the past recruits, the latest first, before and after any change to the assessment.
        `recruits` is the factor on the latest of those recruits.
        """
        curves = self.curves._replace(
            a=self.curves.a * factors["a"], b=self.curves.b * factors["b"]
        )
        before, after = (
            each(ssb[:, None]) for each, ssb in zip((self.curves, curves), parents, strict=True)
        )
        is_latest = np.arange(len(before))[:, None] == 0
        shifts = residual(before * (1 + is_latest * (recruits - 1)), after)
        return self._replace(curves=curves, errors=self.errors.scaled(factors, shifts))

    def followed(
        self, stream: RandomStream, iterations: Int[Values, " width"]
    ) -> tuple[Values, Curves, Lognormal | Resampled]:
        """The member that each iteration follows for its whole life, with its curve and its errors."""
        member = 0 if len(self.weights) == 1 else stream.pick(self.weights, iterations)
        return member, *self.member(member)

    def member(self, member: Values) -> tuple[Curves, Lognormal | Resampled]:
        """The curve and the errors of one member, or of one for each iteration."""
        return jax.tree.map(lambda values: values[member], self.curves), self.errors.of_member(
            member
        )


class RecruitmentSampler(Pytree):
    """A process with its random streams, over some future years."""

    process: RecruitmentProcess
    steps: Int[Values, " years"]  # 0 for the first future year
    members: RandomStream
    deviations: RandomStream

    @classmethod
    def of(cls, process: RecruitmentProcess, years: int, seed: int) -> "RecruitmentSampler":
        process = process._replace(known=jax.tree.map(lambda values: values[:years], process.known))
        return cls(
            process,
            np.arange(years),
            RandomStream.of(seed, "members"),
            RandomStream.of(seed, "recruitment"),
        )

    def draw(self, iterations: Int[Values, " width"]) -> RecruitmentDraws:
        process, exp = self.process, namespace(iterations).exp
        member, curves, errors = process.followed(self.members, iterations)
        if process.supplied is not None:  # used as they are: nothing carries on
            deviations = process.supplied.values[self.steps[:, None], iterations]
            return RecruitmentDraws(member, curves, exp(deviations), process.known, 0.0, 0.0)
        deviations = errors.draw(self.deviations, self.steps, iterations)
        return RecruitmentDraws(
            member, curves, exp(deviations), process.known, errors.rho, errors.bias
        )
