"""Hatchery fish or immigrants that join the wild recruits of future years."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from jaxtyping import Float, Int

from jaxfish._base import checks, limits, years
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.future.known import KnownClasses
from jaxfish._stock.releases import stocking_settings

_FAR = 3  # times the most wild recruits, beyond which releases are suspect


class Stocking(Pytree):
    """The fish that are released for each future year class.

    Attributes:
        released: Their number, by the year in which they recruit.
        survival: The shares of them that may live to recruit, which are equally likely.
        in_reference_points: Whether the search for reference points adds them too.
    """

    released: Float[Values, " years"]
    survival: Float[Values, " shares"]
    in_reference_points: bool = static()

    @classmethod
    def of(cls, given: object, first_year: int) -> "Stocking | None":
        """From `recruitment.stocking`, which is checked. It is None without future releases."""
        settings = stocking_settings(given)
        shares = checks.listed(settings.get("survival", 1), "survival")
        survival = [checks.number(share, "survival", at_least=0, at_most=1) for share in shares]
        in_points = checks.switch(settings.get("in_reference_points", False), "in_reference_points")
        if "released" not in settings:
            if "survival" in settings or in_points:
                raise InputError("is missing, so no fish would be added", "released")
            return None

        future = range(first_year, first_year + limits.FUTURE_YEARS)
        table = settings["released"]
        if not isinstance(table, Mapping):
            table = {f"{first_year}-": checks.number(table, "released", at_least=0)}
        by_year = years.by_year(table, "released", future)
        for item, value in table.items():
            checks.number(value, f"released.{item}", at_least=0)
        released = np.array([by_year.get(year, 0) for year in future], float)
        return cls(released, np.array(survival), in_points)

    @property
    def mean_added(self) -> Float[Values, " years"]:
        """The mean number that recruit."""
        return self.released * self.survival.mean()

    def warn_if_far_above(self, most_wild: float) -> None:
        """So many fish suggest another unit, or a survival that was left out."""
        if self.mean_added.max() > _FAR * most_wild:
            warn(
                f"Stocking adds up to {short(self.mean_added.max())} recruits a year, although no "
                f"assessed year had more than {short(most_wild)} wild ones. Check the unit of "
                "recruitment.stocking.released, and its survival."
            )

    def warn_if_above_fixed(self, known: KnownClasses, first_year: int) -> None:
        """A fixed year class is the total, and so should hold the released fish."""
        is_short = known.is_known & (known.recruits < self.mean_added)
        if is_short.any():
            step = int(is_short.argmax())
            warn(
                f"recruitment.fixed has {short(known.recruits[step])} recruits in "
                f"{first_year + step}, fewer than the {short(self.mean_added[step])} that stocking "
                "would add. A fixed year class is the total, so nothing is added to it."
            )

    def until(self, year_count: int) -> Self:
        return self._replace(released=self.released[:year_count])

    def draw(
        self, stream: RandomStream, steps: Int[Values, " years"], iterations: Int[Values, " width"]
    ) -> Float[Values, "years #width"]:
        """The number that recruit, in each year of these iterations."""
        if len(self.survival) == 1:
            return self.mean_added[:, None]
        choice = (stream.uniform(steps, iterations) * len(self.survival)).astype(int)
        return self.released[:, None] * namespace(choice).asarray(self.survival)[choice]
