"""Future deviations drawn from the residuals of the past."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._base.years import Years
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.future.deviations import Outlook
from jaxfish._recruitment.series import RecruitmentSeries


class ResampledDeviations(Pytree):
    """Deviations that are resampled residuals. It has the methods of `LognormalDeviations`.

    The residuals are cut into blocks, newest first, and the remainder joins the oldest. In the k-th
    block of future years, an iteration picks one of the newest k blocks, weighted by length, and
    draws within it. That is backward resampling. Plain resampling is the case of a single block.

    Attributes:
        pool: Each member's residuals, newest first and padded at the end. If it `corrects_bias`,
            they are shifted so that their exponentials have a mean of 1.
        years_ago: How long before the last assessed year each of them lies.
        count: How many residuals each member has, without the padding.
        block_years: The length of a block.
        member: The row that is drawn from, or one row for each iteration.
    """

    pool: Float[Values, "members years"]
    years_ago: Int[Values, "members years"]
    count: Int[Values, " members"]
    block_years: int
    corrects_bias: bool = static()
    member: Values = 0

    # Resampled deviations have no memory, and any bias is already out of the pool.
    rho = bias = last_residual = earlier_residual = 0.0

    @classmethod
    def of(
        cls,
        members: Ensemble,
        series: RecruitmentSeries,
        residual_years: Years | None,
        block_years: int | None,
        corrects_bias: bool,
    ) -> "ResampledDeviations":
        """Without `block_years`, all the residuals are one block."""
        in_pool = _years_in_pool(members, series, residual_years)
        count = in_pool.sum(axis=1)
        if block_years is not None:
            checks.integer(block_years, "block_years", at_least=1, at_most=count.min())
        columns = np.array([_newest_first(own, count.max()) for own in in_pool])
        residuals = np.take_along_axis(members.residuals.to_numpy(), columns, axis=1)
        years = members.residuals.columns.to_numpy()[columns]
        return cls(
            pool=_without_bias(residuals, count) if corrects_bias else residuals,
            years_ago=np.maximum(series.last_year - years, 0),
            count=count,
            block_years=block_years or limits.ASSESSED_YEARS,
            corrects_bias=corrects_bias,
        )

    def of_member(self, member: Values) -> Self:
        """The deviations of one member, or of one member for each iteration."""
        return self._replace(member=member)

    def only(self, rows: np.ndarray) -> Self:
        """The deviations of an ensemble that has no other rows."""
        return self._replace(
            pool=self.pool[rows], years_ago=self.years_ago[rows], count=self.count[rows]
        )

    def scaled(self, factors: Mapping[str, Values], shifts: Float[Array, "years members"]) -> Self:
        """With `shifts`, the latest first, added to the residuals. It has no sd or rho to scale."""
        own_shifts = namespace(shifts).take_along_axis(shifts.T, self.years_ago, axis=1)
        pool = self.pool + own_shifts
        return self._replace(pool=_without_bias(pool, self.count) if self.corrects_bias else pool)

    def draw(
        self, stream: RandomStream, steps: Int[Values, " years"], iterations: Int[Values, " width"]
    ) -> Float[Values, "years width"]:
        """The log deviations of these iterations, from the first future year on."""
        xp = namespace(iterations)
        count = self.count[self.member]
        length = self.block_years
        oldest = xp.maximum(count // length, 1) - 1

        # The years of a future block share one random number, from a counter that no year uses.
        of_block = stream.uniform(limits.FUTURE_YEARS + steps // length, iterations)
        picked = (of_block * self._reach(steps[:, None])).astype(int)
        block = xp.minimum(picked // length, oldest)

        size = xp.where(block == oldest, count - block * length, length)
        first = block * length
        within_block = (stream.uniform(steps, iterations) * size).astype(int)
        return self.pool[self.member, first + within_block]

    def forecast(
        self, step: Array | int, outlook: Outlook, uniform: Array | None
    ) -> tuple[Array, Outlook]:
        """exp(deviation) of a future year, and the outlook unchanged.

        The deviation is drawn with the random number `uniform`. Without one, the mean is given.
        """
        xp = namespace(step)
        reach = self._reach(xp.maximum(step, 0))
        factors = xp.exp(self.pool)
        if uniform is None:
            return xp.cumsum(factors, axis=1)[self.member, reach - 1] / reach, outlook
        return factors[self.member, (uniform * reach).astype(int)], outlook

    def _reach(self, step: Values) -> Values:
        """How many of the newest residuals a future year can draw from."""
        count = self.count[self.member]
        blocks = step // self.block_years + 1
        reaches_oldest = blocks >= count // self.block_years
        return namespace(count, step).where(reaches_oldest, count, blocks * self.block_years)


def _years_in_pool(
    members: Ensemble, series: RecruitmentSeries, residual_years: Years | None
) -> Bool[np.ndarray, "members years"]:
    """The named years that are not excluded. By default, the years each member was fitted to."""
    calendar = members.residuals.columns
    if residual_years is None:
        in_pool = members.is_fitted
    else:
        named = series.select(residual_years, "residual_years")
        is_allowed = calendar.isin(named) & ~calendar.isin(members.excluded)
        in_pool = np.broadcast_to(is_allowed, members.is_fitted.shape)
    if not in_pool.any():
        raise InputError("names only years that are excluded", "residual_years")
    years = calendar.to_numpy()[in_pool.any(axis=0)].tolist()
    key = None if residual_years is None else "residual_years"
    series.positive(years, key, "leave such years out of `residual_years`")
    if members.covariates is not None:
        members.covariates.check_covers(years, "leave such years out of `residual_years`")
    return in_pool


def _newest_first(in_pool: Bool[np.ndarray, " years"], length: int) -> np.ndarray:
    """The positions of a member's years, with the oldest repeated to fill this length."""
    positions = np.flatnonzero(in_pool)[::-1]
    return np.pad(positions, (0, length - len(positions)), "edge")


def _without_bias(
    pool: Float[Values, "members years"], count: Int[Values, " members"]
) -> Float[Values, "members years"]:
    """Each member's residuals, less the log of their mean exponential."""
    xp = namespace(pool)
    count = count[:, None]
    factors = xp.exp(pool)
    is_residual = np.arange(pool.shape[1]) < count
    mean_factor = (factors * is_residual).sum(axis=1, keepdims=True) / count
    return pool - xp.log(mean_factor)
