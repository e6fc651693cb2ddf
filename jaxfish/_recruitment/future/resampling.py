"""Future deviations drawn from the residuals of the past."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.series import RecruitmentSeries

DEFAULT_BLOCK_YEARS = 5


def _centred(
    pool: Float[Values, "members years"], count: Int[Values, " members"]
) -> Float[Values, "members years"]:
    xp, count = namespace(pool), count[:, None]
    return pool - xp.log(
        (xp.exp(pool) * (np.arange(pool.shape[1]) < count)).sum(axis=1, keepdims=True) / count
    )


class Resampled(Pytree):
    """The residuals are cut into blocks, newest first, and the remainder joins the oldest.

    In the k-th block of future years, an iteration picks one of the newest k blocks, weighted by length, and draws
    within it. Plain resampling is the case of a single block.
    """

    pool: Float[
        Values, "members years"
    ]  # newest first, less the log of their mean exponential; padded at the end
    years_ago: Int[Values, "members years"]  # of each residual, from the last assessed year
    count: Int[Values, " members"]
    block_years: Values
    member: Values = 0

    # Resampled deviations have no memory.
    rho = bias = last_residual = earlier_residual = 0.0

    @classmethod
    def of(
        cls,
        members: Ensemble,
        series: RecruitmentSeries,
        residual_years: Any,
        block_years: int | None,
    ) -> "Resampled":
        named = None if residual_years is None else series.select(residual_years, "residual_years")
        calendar = members.residuals.columns
        chosen = (
            members.describes
            if named is None
            else calendar.isin(named) & ~calendar.isin(members.excluded)
        )
        chosen = np.broadcast_to(chosen, members.describes.shape)
        if not chosen.any():
            raise InputError("names only years that are excluded", "residual_years")
        key = None if named is None else "residual_years"
        series.positive(
            calendar.to_numpy()[chosen.any(axis=0)].tolist(),
            key,
            "leave such years out of `residual_years`",
        )
        count = chosen.sum(axis=1)
        if block_years is not None:
            checks.integer(block_years, "block_years", at_least=1, at_most=count.min())
        columns = np.array(
            [
                np.pad(np.flatnonzero(own)[::-1], (0, count.max() - own.sum()), "edge")
                for own in chosen
            ]
        )
        pool = _centred(np.take_along_axis(members.residuals.to_numpy(), columns, axis=1), count)
        years_ago = np.maximum(series.last_year - calendar.to_numpy()[columns], 0)
        return cls(pool, years_ago, count, block_years or limits.ASSESSED_YEARS)

    def of_member(self, member: Values) -> "Resampled":
        return self._replace(member=member)

    def only(self, member: int) -> "Resampled":
        return self._replace(
            **{name: getattr(self, name)[[member]] for name in ("pool", "years_ago", "count")}
        )

    def scaled(
        self, factors: Mapping[str, Values], shifts: Float[Values, "years members"]
    ) -> "Resampled":
        """`shifts` are added to the past residuals, the latest first. There is no sd or rho to scale."""
        moved = self.pool + namespace(shifts).take_along_axis(shifts.T, self.years_ago, axis=1)
        return self._replace(pool=_centred(moved, self.count))

    def draw(
        self, stream: RandomStream, steps: Int[Values, " years"], iterations: Values
    ) -> Float[Values, "years width"]:
        xp, count, length = namespace(iterations), self.count[self.member], self.block_years
        oldest = xp.maximum(count // length, 1) - 1
        of_block = stream.uniform(
            limits.FUTURE_YEARS + steps // length, iterations
        )  # counters that no year uses
        block = xp.minimum((of_block * self._reach(steps[:, None])).astype(int) // length, oldest)
        size = xp.where(block == oldest, count - block * length, length)
        return self.pool[
            self.member, block * length + (stream.uniform(steps, iterations) * size).astype(int)
        ]

    def forecast(self, step: Values, outlook: Any, luck: Array | None) -> tuple[Array, Any]:
        """exp(deviation) in a year: drawn with uniform `luck`, or else its mean."""
        xp = namespace(step)
        reach, factors = self._reach(xp.maximum(step, 0)), xp.exp(self.pool)
        if luck is None:
            return xp.cumsum(factors, axis=1)[self.member, reach - 1] / reach, outlook
        return factors[self.member, (luck * reach).astype(int)], outlook

    def _reach(self, step: Values) -> Values:
        """How many of the newest residuals a future year can draw from."""
        count, blocks = self.count[self.member], step // self.block_years + 1
        return namespace(count, step).where(
            blocks >= count // self.block_years, count, blocks * self.block_years
        )
