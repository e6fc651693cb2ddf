"""Future year classes that the user fixes, because a survey has already measured them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxfish._base import checks, limits, years
from jaxfish._base.display import short
from jaxfish._base.errors import warn
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree

# Recruits by a year, or by a range of years such as "2026-".
RecruitsByYear: TypeAlias = Mapping[Any, float]

_FAR = 20  # a class this many times beyond the assessed recruits is suspect


class KnownClasses(Pytree):
    """The recruits that are fixed, from the first future year on. They are 0 in other years."""

    is_known: Bool[Values, " years"]
    recruits: Float[Values, " years"]

    @classmethod
    def of(cls, fixed: RecruitsByYear, first_year: int) -> "KnownClasses":
        future = range(first_year, first_year + limits.FUTURE_YEARS)
        by_year = years.by_year(fixed, "fixed", future)
        for item, value in fixed.items():
            checks.number(value, f"fixed.{item}", at_least=0)
        is_known = np.isin(future, list(by_year))
        recruits = np.array([by_year.get(year, 0) for year in future], float)
        return cls(is_known, recruits)

    def warn_if_far_from(self, assessed: pd.Series, first_year: int) -> None:
        """Warn of the first class that lies as far from the assessed ones as a wrong unit would."""
        lowest = assessed[assessed > 0].min()
        highest = assessed.max()
        is_too_low = (self.recruits > 0) & (self.recruits < lowest / _FAR)
        is_far = is_too_low | (self.recruits > highest * _FAR)
        if is_far.any():
            step = is_far.argmax()
            warn(
                f"The fixed year class of {first_year + step}, {short(self.recruits[step])}, lies "
                f"far outside the assessed range, {short(lowest)} to {short(highest)}. "
                "Check the unit of recruitment.fixed."
            )
