"""Future recruitment: which curve each iteration follows, and how each year deviates from it.

A `RecruitmentProcess` is the model. A `RecruitmentSampler` adds the years and the random streams of
a run, and gives the `RecruitmentDraws` of any of its iterations.
"""

from collections.abc import Mapping
from typing import Self, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, either, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.curves import Curves
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.future.deviations import LognormalDeviations, SuppliedDeviations
from jaxfish._recruitment.future.known import KnownClasses
from jaxfish._recruitment.future.options import RecruitmentOptions
from jaxfish._recruitment.future.resampling import ResampledDeviations
from jaxfish._recruitment.series import RecruitmentSeries

RandomDeviations: TypeAlias = LognormalDeviations | ResampledDeviations


def residual(recruits: Values, expected: Values) -> Values:
    """log(recruits / curve), kept finite where the stock is gone."""
    xp = namespace(recruits, expected)
    return xp.log(xp.maximum(recruits, 1e-30) / xp.maximum(expected, 1e-30))


class RecruitmentProcess(Pytree):
    """The future recruitment of each member of an ensemble.

    Attributes:
        curves: The curve of each member.
        weights: The share of the iterations that follow each member, up to a common factor.
        errors: The random deviations of each member.
        supplied: The user's own deviations, which replace the random ones.
        known: The year classes that are fixed.
    """

    curves: Curves
    weights: Float[Values, " members"]
    errors: RandomDeviations
    supplied: SuppliedDeviations | None
    known: KnownClasses | None

    @classmethod
    def of(
        cls, members: Ensemble, series: RecruitmentSeries, options: RecruitmentOptions
    ) -> "RecruitmentProcess":
        _check_autocorrelation(members.column("rho"), series, options)
        errors: RandomDeviations
        if options.errors == "lognormal":
            errors = _lognormal_of(members, series.last_year)
        else:
            errors = ResampledDeviations.of(
                members, series, options.residual_years, options.block_years
            )
        weights = members.column("weight")
        return cls(_curves_of(members), weights, errors, options.supplied, options.known)

    @property
    def is_fixed_for_good(self) -> bool:
        """Whether the recruits are fixed from some year on, so that the curve no longer matters."""
        return self.known is not None and bool(self.known.is_known[-1])

    def member(self, member: Values) -> tuple[Curves, RandomDeviations]:
        """The curve and the deviations of one member, or of one member for each iteration."""
        curves = jax.tree.map(lambda values: values[member], self.curves)
        return curves, self.errors.of_member(member)

    def only(self, member: int) -> Self:
        """The process with no other member. Its structure stays, and so kernels can be reused."""
        curves = jax.tree.map(lambda values: values[[member]], self.curves)
        return self._replace(curves=curves, weights=np.ones(1), errors=self.errors.only(member))

    def scaled(
        self, factors: Mapping[str, Values], parents: tuple[Values, Values], recruits: Values
    ) -> Self:
        """The process with other parameters. The residuals of the past move with the curve.

        Args:
            factors: What each of a, b, sd and rho is multiplied by.
            parents: The SSBs of the past recruits, the latest first, before and after any change to
                the assessment.
            recruits: What the latest of those recruits are multiplied by.
        """
        a = self.curves.a * factors["a"]
        b = self.curves.b * factors["b"]
        curves = self.curves._replace(a=a, b=b)
        ssb_before, ssb_after = parents
        expected_before = self.curves(ssb_before[:, None])
        expected_after = curves(ssb_after[:, None])
        is_latest = np.arange(len(expected_before))[:, None] == 0
        recruits_factor = 1 + is_latest * (recruits - 1)
        shifts = residual(expected_before * recruits_factor, expected_after)
        return self._replace(curves=curves, errors=self.errors.scaled(factors, shifts))


class RecruitmentDraws(Pytree):
    """The random part of some iterations' recruitment. All betas share it, as no fishing alters it.

    Attributes:
        member: The member that each iteration follows for its whole life.
        curves: The curve of that member.
        factor: exp(deviation), by which the recruits differ from the curve.
        known: The year classes that are fixed.
        rho: The autocorrelation with which a fixed class affects later years.
        bias: What was taken off the deviations to give their exponentials a mean of 1.
    """

    member: Values
    curves: Curves
    factor: Float[Array, "years width"]
    known: KnownClasses | None
    rho: Values
    bias: Values

    @property
    def no_shift(self) -> Array | None:
        """The `shift` of the first future year."""
        return None if self.known is None else jnp.zeros_like(self.factor[0])

    def recruit(
        self, step: Array | int, parents: Array, shift: Array | None
    ) -> tuple[Array, Array | None]:
        """The recruits of a future year, and the `shift` to hand on to the next one.

        A fixed class puts its own residual in place of the drawn one. `shift` is what is left of
        that difference, which fades at the rate rho. It is None if no class is fixed.
        """
        drawn = self.curves(parents) * self.factor[step]
        if self.known is None or shift is None:
            return drawn, None
        fixed = jnp.broadcast_to(self.known.recruits[step], drawn.shape)
        return either(
            self.known.is_known[step],
            lambda: (fixed, residual(fixed, drawn) - self.bias),
            lambda: (drawn * jnp.exp(self.rho * shift), self.rho * shift),
        )

    def rounded(self, smoothness: Values) -> Self:
        """The same draws, with each hockey stick's corner rounded off."""
        return self._replace(curves=self.curves.rounded(smoothness))


class RecruitmentSampler(Pytree):
    """A process with the years and the random streams of one run.

    Attributes:
        process: What is drawn from.
        steps: The future years, counted from 0.
        members: The stream that picks the member of each iteration.
        deviations: The stream of the deviations.
    """

    process: RecruitmentProcess
    steps: Int[Values, " years"]
    members: RandomStream
    deviations: RandomStream

    @classmethod
    def of(cls, process: RecruitmentProcess, years: int, seed: int) -> "RecruitmentSampler":
        known = jax.tree.map(lambda values: values[:years], process.known)
        return cls(
            process=process._replace(known=known),
            steps=np.arange(years),
            members=RandomStream.of(seed, "members"),
            deviations=RandomStream.of(seed, "recruitment"),
        )

    def draw(self, iterations: Int[Values, " width"]) -> RecruitmentDraws:
        """The draws of the iterations with these numbers."""
        process = self.process
        has_one_member = len(process.weights) == 1
        member = 0 if has_one_member else self.members.pick(process.weights, iterations)
        curves, errors = process.member(member)
        exp = namespace(iterations).exp
        if process.supplied is not None:
            # They are used as they are, so a fixed class carries nothing on.
            factor = exp(process.supplied.values[self.steps[:, None], iterations])
            return RecruitmentDraws(member, curves, factor, process.known, rho=0.0, bias=0.0)
        factor = exp(errors.draw(self.deviations, self.steps, iterations))
        return RecruitmentDraws(member, curves, factor, process.known, errors.rho, errors.bias)


def _curves_of(members: Ensemble) -> Curves:
    names, kind = np.unique(members.column("curve"), return_inverse=True)
    return Curves(
        names=tuple(map(str, names)),
        kind=kind,
        a=members.column("a"),
        b=members.column("b"),
        smoothness=members.column("smoothness"),
    )


def _lognormal_of(members: Ensemble, last_year: int) -> LognormalDeviations:
    """The members' lognormal deviations. A past residual that does not exist counts as 0."""
    latest = members.residuals.reindex(columns=[last_year, last_year - 1]).to_numpy()
    last, earlier = np.nan_to_num(latest, posinf=0, neginf=0).T
    return LognormalDeviations(members.column("sd"), members.column("rho"), last, earlier)


def _check_autocorrelation(
    rho: np.ndarray, series: RecruitmentSeries, options: RecruitmentOptions
) -> None:
    """Refuse what autocorrelated deviations cannot go with, if any member has them."""
    if not rho.any():
        return
    if options.errors != "lognormal":
        found = f"'{options.errors}' with a rho of {rho[rho != 0][0]:.3g}"
        raise InputError(f"found {found}; resampled residuals have no autocorrelation", "errors")
    if options.supplied is not None:
        return
    advice = (
        "autocorrelated deviations start from that year's residual, even if it is not fitted. "
        "Set an earlier stock.last_year, or do without autocorrelation"
    )
    series.positive([series.last_year], None, advice)
    for item, value in options.fixed.items():  # a class of 0 has no residual to hand on
        checks.number(value, f"fixed.{item}", at_least=0, above=0)
