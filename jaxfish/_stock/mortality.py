"""What becomes of the fish in a year: the catch equations, and survival. Ages are on the first axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from jaxfish._numerics.arrays import Values, decay, namespace, once, total, weighted_total
from jaxfish._numerics.pytree import Pytree

CatchEquation: TypeAlias = Literal["pope", "baranov"]
CATCH_EQUATIONS: tuple[CatchEquation, ...] = ("pope", "baranov")
BEFORE_SPAWNING = ("m_before_spawning", "f_before_spawning")


@dataclass(frozen=True)
class TimedPope:
    """Pope's equation, with the catch taken at another share of the year than a half."""

    share: float


Equation: TypeAlias = CatchEquation | TimedPope


def spawning_weight(
    weight: Values, maturity: Values, rates: Sequence[Values], shares: Sequence[Values | None]
) -> Values:
    """What one fish at the start of the year adds to the SSB, when these shares of M and F come before spawning."""
    weight = weight * maturity
    for rate, share in zip(rates, shares, strict=True):
        weight = weight if share is None else weight * decay(rate * share)
    return weight


class Mortality(Pytree):
    """Fishing and natural mortality at age, with the share of the fish that escapes each."""

    f: Values
    m: Values
    escapes_f: Values
    escapes_half_m: Values

    @classmethod
    def of(cls, f: Values, m: Values) -> "Mortality":
        return cls(f, m, decay(f), namespace(m).exp(-m / 2))

    @property
    def survival(self) -> Values:
        return self.escapes_f * self.escapes_half_m**2

    def caught(self, equation: Equation) -> Values:
        """The share caught: (1 - exp(-F)) exp(-M / 2) by Pope, or (1 - exp(-Z)) F / Z by Baranov."""
        if isinstance(equation, TimedPope):
            return (1 - self.escapes_f) * namespace(self.m).exp(-self.m * equation.share)
        if equation == "pope":
            return (1 - self.escapes_f) * self.escapes_half_m
        return (
            (1 - self.survival) * self.f / (self.f + self.m + 1e-30)
        )  # no 0 / 0 where nothing dies

    def catch_at_age(self, numbers: Values, catch_weight: Values, equation: Equation) -> Values:
        return numbers * self.caught(equation) * catch_weight

    def catch(self, numbers: Values, catch_weight: Values, equation: Equation) -> Values:
        if (
            self.f.shape[-1] == 1
        ):  # alike in every iteration: a few numbers, and not a kernel for each age
            return weighted_total(numbers, once(self.catch_at_age(1.0, catch_weight, equation)))
        return total(
            lambda age, n, weight: age.catch_at_age(n, weight, equation),
            self,
            numbers,
            catch_weight,
        )

    @classmethod
    def boundless(cls, selectivity: Values, m: Values) -> "Mortality":
        """The limit as F grows: nothing escapes at the ages that are fished at all."""
        fished = selectivity > 0
        return cls(1e20 * fished, m, 1.0 - fished, namespace(m).exp(-m / 2))

    def survivors(self, numbers: Values, plus_group: bool) -> Values:
        """Next year's numbers from the second age on. The oldest age keeps its survivors only in a plus group."""

        def alive(
            first: int, last: int | None
        ) -> Values:  # sliced first, so that XLA makes one pass of it all
            return numbers[first:last] * self.survival[first:last]

        last = -2 if plus_group else -1
        ages = [alive(0, 1), alive(1, last)] if len(numbers) + last > 0 else []
        return namespace(numbers, self.survival).concatenate(
            [*ages, alive(-2, -1) + alive(-1, None)] if plus_group else ages
        )
