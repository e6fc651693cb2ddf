"""What becomes of the fish in a year: how many spawn, how many are caught and how many survive.

The formulas run on NumPy's arrays and on JAX's.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import jax
import numpy as np
from jaxtyping import Float

from jaxfish._numerics.arrays import (
    Values,
    blocks_of_rows,
    decay,
    namespace,
    once,
    total,
    weighted_total,
)
from jaxfish._numerics.pytree import Pytree

AtAge: TypeAlias = Float[Values, "ages ..."]  # any further axis is of iterations, years or Fs

CatchEquation: TypeAlias = Literal["pope", "baranov"]
CATCH_EQUATIONS: tuple[CatchEquation, ...] = ("pope", "baranov")
BEFORE_SPAWNING = ("m_before_spawning", "f_before_spawning")  # the names of the two shares


@dataclass(frozen=True)
class TimedPope:
    """Pope's equation with the catch taken after `share` of the year, instead of at its middle."""

    share: float


Equation: TypeAlias = CatchEquation | TimedPope


def spawning_ages(recruit_age: int) -> slice:
    """The rows that count in the SSB. Fish of age 0 are its offspring, and not part of it."""
    return slice(1 if recruit_age == 0 else 0, None)


def spawning_weight(
    weight: AtAge,
    maturity: AtAge,
    *,
    m: AtAge,
    f: AtAge,
    m_share: AtAge | None,
    f_share: AtAge | None,
) -> AtAge:
    """What one fish at the start of the year adds to the SSB.

    That is weight x maturity x exp(-M x m_share - F x f_share), with the shares of M and F that
    come before spawning. A share of None counts as 0.
    """
    per_fish = weight * maturity
    if m_share is not None:
        per_fish = per_fish * decay(m * m_share)
    if f_share is not None:
        per_fish = per_fish * decay(f * f_share)
    return per_fish


def exploitation_rate(catch: np.ndarray, biomass_in_catch_weights: np.ndarray) -> np.ndarray:
    """The share of the biomass that is caught. It is 0 for a stock that is gone."""
    return catch / np.maximum(biomass_in_catch_weights, 1e-300)


class Mortality(Pytree):
    """Fishing and natural mortality at age, with the share of the fish that escapes each."""

    f: AtAge
    m: AtAge
    escapes_f: AtAge  # exp(-F)
    escapes_half_m: AtAge  # exp(-M / 2)

    @classmethod
    def of(cls, f: AtAge, m: AtAge) -> "Mortality":
        return cls(f, m, decay(f), namespace(m).exp(-m / 2))

    @classmethod
    def at_infinite_f(cls, selectivity: AtAge, m: AtAge) -> "Mortality":
        """The limit as F grows: nothing escapes at the ages that are fished at all."""
        is_fished = selectivity > 0
        return cls(1e20 * is_fished, m, 1.0 - is_fished, namespace(m).exp(-m / 2))

    @property
    def survival(self) -> AtAge:
        """The share that survives the year: exp(-Z), where Z = F + M."""
        return self.escapes_f * self.escapes_half_m**2

    def survivors(self, numbers: AtAge, plus_group: bool) -> AtAge:
        """Next year's numbers from the second age on: N[a + 1] = N[a] exp(-Z[a]).

        The oldest age keeps its survivors only in a plus group.
        """

        def alive(ages: slice) -> AtAge:
            # Slicing before multiplying lets XLA do all ages in one pass.
            return numbers[ages] * jax.tree.map(lambda values: values[ages], self).survival

        oldest_rows = 2 if plus_group else 1  # those that join the plus group, or that die out
        parts = [alive(ages) for ages in blocks_of_rows(len(numbers) - oldest_rows)]
        if plus_group:
            parts.append(alive(slice(-2, -1)) + alive(slice(-1, None)))
        return namespace(*parts).concatenate(parts)

    def caught(self, equation: Equation) -> AtAge:
        """The share caught: (1 - exp(-F)) exp(-M / 2) by Pope, (1 - exp(-Z)) F / Z by Baranov."""
        if isinstance(equation, TimedPope):
            return (1 - self.escapes_f) * namespace(self.m).exp(-self.m * equation.share)
        if equation == "pope":
            return (1 - self.escapes_f) * self.escapes_half_m
        # The tiny term avoids 0 / 0 where nothing dies.
        return (1 - self.survival) * self.f / (self.f + self.m + 1e-30)

    def catch_at_age(self, numbers: AtAge, catch_weight: AtAge, equation: Equation) -> AtAge:
        """The catch in weight of each age."""
        return numbers * self.caught(equation) * catch_weight

    def catch(self, numbers: AtAge, catch_weight: AtAge, equation: Equation) -> Values:
        """The catch in weight, summed over the ages."""
        if self.f.shape[-1] == 1:
            # All iterations have the same F, so they share the catch that one fish gives.
            per_fish = once(self.catch_at_age(1.0, catch_weight, equation))
            return weighted_total(numbers, per_fish)

        def of_one_age(mortality: Mortality, numbers: AtAge, catch_weight: AtAge) -> AtAge:
            return mortality.catch_at_age(numbers, catch_weight, equation)

        return total(of_one_age, self, numbers, catch_weight)
