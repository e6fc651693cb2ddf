"""Draws the future recruitment of any iterations of a run.

Any random numbers of the biology are drawn and handed on with those of recruitment.
"""

from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._numerics.arrays import Values, either, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.curves import Curves
from jaxfish._recruitment.future.deviations import LognormalDeviations
from jaxfish._recruitment.future.known import KnownClasses
from jaxfish._recruitment.future.process import RandomDeviations, RecruitmentProcess, residual
from jaxfish._recruitment.future.stocking import Stocking
from jaxfish._stock.noise import BiologyNoise, Moment, Normals


def member_stream(seed: int) -> RandomStream:
    """The stream that picks the member of each iteration."""
    return RandomStream.of(seed, "members")


def draws_per_year(stocking: Stocking | None, noise: BiologyNoise) -> int:
    """About how many random numbers one iteration holds for each year."""
    draws_survival = stocking is not None and len(stocking.survival) > 1
    return 1 + draws_survival + noise.values_per_year


class RecruitmentDraws(Pytree):
    """The random part of some iterations' recruitment. All betas share it, as no fishing alters it.

    Attributes:
        member: The member that each iteration follows for its whole life.
        curves: The curve of that member.
        factor: exp(deviation + what covariates add), by which the recruits differ from the curve.
        known: The year classes that are fixed.
        rho: The autocorrelation with which a fixed class affects later years.
        bias: What was taken off the deviations to give their exponentials a mean of 1.
        added: The released fish that recruit, if there are any.
        normals: The draws of the biology.
        replicate: That of the assessment which each iteration starts from, if there are any.
        is_yearly: Whether `rho`, `bias` and the curves' parameters have a row for each year.
    """

    member: Values
    curves: Curves
    factor: Float[Array, "years width"]
    known: KnownClasses | None
    rho: Values
    bias: Values
    added: Float[Array, "years #width"] | None
    normals: Normals
    replicate: Int[Values, " width"] | None = None
    is_yearly: bool = static(default=False)

    @property
    def no_shift(self) -> Array | None:
        """The `shift` of the first future year."""
        return None if self.known is None else jnp.zeros_like(self.factor[0])

    @property
    def is_random(self) -> bool:
        """Whether these iterations differ from each other."""
        last_years = jax.tree.leaves((self.factor, self.added, self.normals))
        return any(np.ptp(each[-1], axis=-1).any() for each in last_years)

    def moment(self, step: Array | int) -> Moment:
        return Moment(step, {name: each[step] for name, each in self.normals.items()})

    def wild(self, step: Array | int, recruits: Array) -> Array:
        """A year's recruits without the released fish."""
        return recruits if self.added is None else recruits - self.added[step]

    def _stocked(self, step: Array | int, wild: Array) -> Array:
        return wild if self.added is None else wild + self.added[step]

    def recruit(
        self, step: Array | int, parents: Array, shift: Array | None
    ) -> tuple[Array, Array | None]:
        """The recruits of a future year, and the `shift` to hand on to the next one.

        A fixed class includes any released fish, and puts the residual of the rest in place of the
        drawn one. `shift` is what is left of that difference, which fades at the rate rho. It is
        None if no class is fixed.
        """
        varying = self.curves.parameters, self.rho, self.bias
        if self.is_yearly:
            varying = jax.tree.map(lambda values: values[step], varying)
        parameters, rho, bias = varying
        drawn = self.curves._replace(parameters=parameters)(parents) * self.factor[step]
        if self.known is None or shift is None:
            return self._stocked(step, drawn), None
        fixed = jnp.broadcast_to(self.known.recruits[step], drawn.shape)
        return either(
            self.known.is_known[step],
            lambda: (fixed, residual(self.wild(step, fixed), drawn) - bias),
            lambda: (self._stocked(step, drawn * jnp.exp(rho * shift)), rho * shift),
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
        regimes: The stream of the regimes, if they switch.
        covariates: The stream of the covariates, if there are any.
        survival: The stream of the survival of released fish, if there are any.
        biology: The streams of the process's `noise`.
        replicates: The stream that deals out any replicates, if there are several members too.
    """

    process: RecruitmentProcess
    steps: Int[Values, " years"]
    members: RandomStream
    deviations: RandomStream
    regimes: RandomStream | None
    covariates: RandomStream | None
    survival: RandomStream | None
    biology: dict[str, RandomStream]
    replicates: RandomStream | None

    @classmethod
    def of(cls, process: RecruitmentProcess, years: int, seed: int) -> "RecruitmentSampler":
        known = jax.tree.map(lambda values: values[:years], process.known)
        covariates = None if process.covariates is None else process.covariates.until(years)
        stocking = None if process.stocking is None else process.stocking.until(years)
        has_both = process.replicates is not None and len(process.weights) > 1
        return cls(
            process=process._replace(known=known, covariates=covariates, stocking=stocking),
            steps=np.arange(years),
            members=member_stream(seed),
            deviations=RandomStream.of(seed, "recruitment"),
            regimes=None if process.chain is None else RandomStream.of(seed, "regimes"),
            covariates=None if covariates is None else RandomStream.of(seed, "covariates"),
            survival=None if stocking is None else RandomStream.of(seed, "survival of releases"),
            biology=process.noise.streams(seed),
            replicates=RandomStream.of(seed, "replicates") if has_both else None,
        )

    @property
    def values(self) -> int:
        """About how many values one iteration has in its draws."""
        return len(self.steps) * draws_per_year(self.process.stocking, self.process.noise)

    def member(self, iterations: Int[Values, " width"]) -> Values:
        """The member that each of these iterations follows, or 0 if there is only one."""
        weights = self.process.weights
        return 0 if len(weights) == 1 else self.members.pick(weights, iterations)

    def draw(
        self, iterations: Int[Values, " width"], replicate: Int[Values, " width"] | None = None
    ) -> RecruitmentDraws:
        """The draws of the iterations with these numbers. Any `replicate` replaces their own."""
        process = self.process
        xp = namespace(iterations)
        if replicate is None and process.replicates is not None:
            replicate = process.replicates.pick(self.replicates, iterations)
        member = self.member(iterations)
        row = process.row(member, replicate)
        curves, errors = process.of_row(row, replicate)
        has_switched = None
        if process.chain is not None and self.regimes is not None:
            regime = process.chain.draw(row, self.regimes, self.steps, iterations)
            has_switched = xp.diff(regime, axis=0, prepend=0) != 0
            row = process.chain.rows(row, regime)
            yearly_curves, errors = process.of_row(row, replicate)
            curves = curves._replace(parameters=yearly_curves.parameters)

        deviations, rho, bias = self._deviations(errors, has_switched, iterations)
        if process.covariates is not None and self.covariates is not None:
            deviations += process.covariates.draw(row, self.covariates, self.steps, iterations)
        is_yearly = has_switched is not None
        if is_yearly:  # only a fixed year class reads them
            shape = (len(self.steps), 1) if process.known is None else deviations.shape
            both = (0.0, 0.0) if process.known is None else (rho, bias)
            rho, bias = (xp.broadcast_to(each, shape) for each in both)
        factor = xp.exp(deviations)
        added = None
        if process.stocking is not None and self.survival is not None:
            added = process.stocking.draw(self.survival, self.steps, iterations)
        normals = process.noise.draw(self.biology, self.steps, iterations)
        return RecruitmentDraws(
            member, curves, factor, process.known, rho, bias, added, normals, replicate, is_yearly
        )

    def _deviations(
        self, errors: RandomDeviations, has_switched: Values | None, iterations: Values
    ) -> tuple[Values, Values, Values]:
        """The log deviations, with the `rho` and the `bias` of their draws."""
        supplied = self.process.supplied
        if supplied is not None:  # they are used as they are, so a fixed class carries nothing on
            return supplied.values[self.steps[:, None], iterations], 0.0, 0.0
        arguments = self.deviations, self.steps, iterations
        if has_switched is not None and isinstance(errors, LognormalDeviations):
            return *errors.draw_switching(has_switched, *arguments), errors.bias
        return errors.draw(*arguments), errors.rho, errors.bias
