"""Future deviations drawn from the residuals of the past."""

from typing import Any

import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._engine.arrays import Values, namespace
from jaxfish._engine.pytree import Pytree
from jaxfish._engine.random import Stream
from jaxfish._recruitment.members import Members
from jaxfish._recruitment.series import Series

DEFAULT_BLOCK_YEARS = 5


class Resampled(Pytree):
    """The residuals are cut into blocks, newest first, and the remainder joins the oldest.

    In the k-th block of future years, an iteration picks one of the newest k blocks, weighted by length, and draws
    within it. Plain resampling is the case of a single block.
    """

    pool: Float[Values, "members years"]  # newest first, less the log of their mean exponential; padded at the end
    count: Int[Values, " members"]
    block_years: Values
    member: Values = 0

    # Resampled deviations have no memory.
    rho = bias = last_residual = earlier_residual = 0.0

    @classmethod
    def of(cls, members: Members, series: Series, residual_years: Any, block_years: int | None) -> "Resampled":
        named = None if residual_years is None else series.select(residual_years, "residual_years")
        calendar, pools = members.residuals.columns, []
        chosen = members.describes if named is None else calendar.isin(named) & ~calendar.isin(members.excluded)
        chosen = np.broadcast_to(chosen, members.describes.shape)
        if not chosen.any():
            raise InputError("names only years that are excluded", "residual_years")
        series.positive(calendar.to_numpy()[chosen.any(axis=0)].tolist(), "residual_years")
        for residuals, own in zip(members.residuals.to_numpy(), chosen, strict=True):
            pools.append(residuals[own][::-1] - np.log(np.exp(residuals[own]).mean()))
        count = np.array([len(pool) for pool in pools])
        if block_years is not None:
            checks.integer(block_years, "block_years", at_least=1, at_most=count.min())
        padded = np.array([np.pad(pool, (0, count.max() - len(pool))) for pool in pools])
        return cls(padded, count, block_years or limits.ASSESSED_YEARS)

    def of_member(self, member: Values) -> "Resampled":
        return self._replace(member=member)

    def only(self, member: int) -> "Resampled":
        return self._replace(pool=self.pool[[member]], count=self.count[[member]])

    def draw(self, stream: Stream, steps: Int[Values, " years"], iterations: Values) -> Float[Values, "years width"]:
        xp, count, length = namespace(iterations), self.count[self.member], self.block_years
        oldest = xp.maximum(count // length, 1) - 1
        of_block = stream.uniform(limits.FUTURE_YEARS + steps // length, iterations)  # counters that no year uses
        block = xp.minimum((of_block * self._reach(steps[:, None])).astype(int) // length, oldest)
        size = xp.where(block == oldest, count - block * length, length)
        return self.pool[self.member, block * length + (stream.uniform(steps, iterations) * size).astype(int)]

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
        return namespace(count, step).where(blocks >= count // self.block_years, count, blocks * self.block_years)
