"""Harvest control rules."""

import jax.numpy as jnp
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.display import Displayed
from jaxfish._engine.arrays import Values
from jaxfish._engine.pytree import Pytree, static
from jaxfish._rules.points import Levels, ReferencePoints


def basic_rule(ssb: Values, points: Levels, beta: Values) -> Values:
    """F / Fmsy: beta above the limit, falling in a straight line to 0 at the ban."""
    return beta * jnp.clip((ssb - points.ban) / (points.limit - points.ban), 0, 1)


def check_start_year(start_year: int | None, last_year: int) -> int:
    if start_year is None:
        return last_year + 2
    return checks.integer(start_year, "start_year", at_least=last_year + 1, at_most=last_year + limits.FUTURE_YEARS)


class BasicRule(Pytree, Displayed):
    """FRA's basic rule: F = beta x clip((SSB - ban) / (limit - ban), 0, 1) x Fmsy.

    Args:
        points: Its Fmsy, limit and ban.
        start_year: Current F applies until then. Default: two years after the assessment's last.
    """

    points: ReferencePoints
    start_year: int | None = static()

    def __init__(self, points: ReferencePoints, *, start_year: int | None = None) -> None:
        self._set(points=points, start_year=start_year)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Basic rule", self.points._summary()[1]
