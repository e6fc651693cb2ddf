"""From the ABC to the catch: fixed catches, carry-over, limits, and any error in taking it.

`CarryOver` and `Quota` hold a value for each future year. A projection takes one year of them at a
time, and their methods work on that year.
"""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._base import checks
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._rules.carry_over import Allowance, CarryOver, FlagByYear, NumberByYear

CHANGE_LIMITS = ("max_increase", "max_decrease")


class Implementation(Pytree):
    """How the catch that the fleet aims at differs from its quota. Before the rule, it does not."""

    bias: NumberByYear
    sd: NumberByYear

    @classmethod
    def of(cls, given: object, ruled: np.ndarray) -> "Implementation | None":
        """From a rule's `implementation`, which is checked. It is None without any error."""
        settings = checks.table(given, ("bias", "sd"), "{ bias = 1.1, sd = 0.1 }")
        bias = checks.number(settings.get("bias", 1), "bias", above=0, at_most=100)
        sd = checks.number(settings.get("sd", 0), "sd", at_least=0, at_most=3)
        if bias == 1 and sd == 0:
            return None
        return cls(np.where(ruled, bias, 1.0), np.where(ruled, sd, 0.0))

    def factor(self, normal: Array | float) -> Array:
        """What the quota is multiplied by, from a standard normal draw."""
        return self.bias * jnp.exp(self.sd * normal - self.sd**2 / 2)


class Quota(Pytree):
    """How each year's catch is set. In a year that is neither fixed nor adjusted, the rule sets F.

    Attributes:
        is_fixed: Whether the year has a fixed catch.
        fixed_catch: That catch.
        is_adjusted: Whether the catch is the rule's, after carry-over and the change limits.
        carry_over: The terms of the carry-over.
        max_increase: The most by which the catch may rise, as a share of last year's.
        max_decrease: The most by which it may fall.
        max_catch: The cap on the rule's catch, if any year has one.
        max_f: The highest F at any age with which a set catch is taken, if there is such a limit.
        error: That in taking the quota, if there is any.
    """

    is_fixed: FlagByYear
    fixed_catch: NumberByYear
    is_adjusted: FlagByYear
    carry_over: CarryOver
    max_increase: NumberByYear
    max_decrease: NumberByYear
    max_catch: NumberByYear | None = None
    max_f: NumberByYear | None = None
    error: Implementation | None = None

    @property
    def sets_catch(self) -> FlagByYear:
        """Whether the year's catch is set, so that F has to be solved for."""
        return self.is_fixed | self.is_adjusted

    def with_numbers(self, numbers: Mapping[str, Values]) -> "Quota":
        """The quota with these values, in every year, for the change limits that they name."""
        every_year = np.ones(self.is_fixed.shape)
        limits = {name: numbers[name] * every_year for name in CHANGE_LIMITS if name in numbers}
        return self._replace(**limits)

    def catch(
        self, allowance: Allowance, carried: Array, last_catch: Array, draw: Array | float
    ) -> tuple[Array, Array]:
        """The year's catch, and what carries over to the next. `draw` is uniform from 0 to 1."""
        catch, carries_over = self.carry_over.apply(allowance, carried, draw)
        catch = self._fixed_or_limited(catch, last_catch, allowance.is_banned)
        # A debt outlasts a year with a fixed catch, and banked quota does not.
        return catch, jnp.where(self.is_adjusted, carries_over, jnp.minimum(carried, 0))

    def catch_without_carry_over(self, allowance: Allowance, last_catch: Array) -> Array:
        """The year's catch if nothing were carried in or left unused."""
        return self._fixed_or_limited(allowance.catch, last_catch, allowance.is_banned)

    def _fixed_or_limited(self, catch: Array, last_catch: Array, is_banned: Array) -> Array:
        """The fixed catch if the year has one, and else this one within the limits and the cap.

        No limit raises a catch at or below the ban, and none applies after a year without a catch.
        """
        least = jnp.where(is_banned, 0, (1 - self.max_decrease) * last_catch)
        most = (1 + self.max_increase) * last_catch
        limited = jnp.clip(catch, least, most)
        catch = jnp.where(last_catch > 0, limited, catch)
        if self.max_catch is not None:
            catch = jnp.minimum(catch, self.max_catch)
        return jnp.where(self.is_fixed, self.fixed_catch, catch)
