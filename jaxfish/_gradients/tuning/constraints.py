"""The limits on risk that a tuned rule must meet."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.ascent import Point
from jaxfish._rules.points import LEVELS

_EVENTS = (
    *(f"p_above_{name}" for name in LEVELS),
    "p_ever_below_limit",
    "p_ever_below_ban",
    "p_catch_halves",
)
_OWN_EVENTS = tuple(f"p_above_own_{name}" for name in LEVELS)  # of each posterior draw's points
_USUAL_CONSTRAINTS = {"p_above_target": 0.5}

# The width of a smoothed threshold, as a share of the spread of what is compared with it.
_SMOOTHING = 0.08


def is_wanted(event: str) -> bool:
    """Whether an event is a good one: that the SSB is above a point. All others are bad."""
    return event.startswith("p_above_")


@dataclass(frozen=True)
class Constraint:
    """The least chance of a good event, or the greatest chance of a bad one."""

    event: str
    bound: float

    @property
    def risk_bound(self) -> float:
        """The greatest risk that is allowed."""
        return self.risk(self.bound)

    def risk(self, chance: float) -> float:
        """The chance that things go wrong, from the chance of the event."""
        return 1 - chance if is_wanted(self.event) else chance

    def with_risk_bound(self, risk: float) -> "Constraint":
        """The constraint on the same event that allows this risk."""
        return replace(self, bound=1 - risk if is_wanted(self.event) else risk)

    def excess_risk(self, chance: float) -> float:
        """By how much this chance of the event misses the bound. It is negative if it has room."""
        return round(self.risk(chance) - self.risk_bound, 12)

    def tangent(self, margins: Float[np.ndarray, "rows iterations"]) -> tuple[float, Point]:
        """How far all margins could fall with the constraint still met, and the gradient of that.

        The first row has each iteration's margin, which is above 0 where things go well. The other
        rows are its derivatives.

        The threshold at 0 is smoothed by a logistic curve, so the gradient is that of the margins
        near it. If every iteration is on one side, the threshold moves to the nearest of them.
        So there is a slope even where the chance is flat at 0 or 1.
        """
        values, slopes = margins[0], margins[1:]
        iterations = len(values)
        threshold = np.clip(0, values.min(), values.max())
        width = _SMOOTHING * values.std() + 1e-9
        distances = np.clip((values - threshold) / (2 * width), -300, 300)  # or cosh overflows
        weights = 1 / np.cosh(distances) ** 2 / (4 * width)  # the logistic density
        density = max(weights.mean(), 1e-3)

        # The shares of iterations that go well: as found, and as needed with half of one to spare.
        shares = np.array([np.mean(values > 0), 1 - self.risk_bound + 0.5 / iterations])
        shares = np.clip(shares, 0.25 / iterations, 1 - 0.25 / iterations)
        found_log_odds, needed_log_odds = np.log(shares / (1 - shares))
        found = shares[0]

        # One step of Newton's method on the log odds, whose slope is density / (p (1 - p)).
        room = threshold + (found_log_odds - needed_log_odds) * found * (1 - found) / density
        return room, slopes @ weights / weights.sum()


def check_constraints(given: object, *, has_own_points: bool) -> list[Constraint]:
    """The constraints of a user's table, or the usual one for None.

    `has_own_points` says whether each draw of a posterior has reference points of its own.
    """
    if given is None:
        given = _USUAL_CONSTRAINTS
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"found {given!r}, expected a table such as {{ p_above_target = 0.5 }}")
    events = _EVENTS + _OWN_EVENTS if has_own_points else _EVENTS
    constraints = []
    for event, bound in given.items():
        checks.choice(event, "", events)
        constraints.append(Constraint(event, checks.number(bound, event, at_least=0, at_most=1)))
    return constraints
