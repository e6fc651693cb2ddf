"""From the ABC to the catch: fixed catches, carry-over, limits, and any error in taking it.

`CarryOver` and `Quota` hold a value for each future year. A projection takes one year of them at a
time, and their methods work on that year.
"""

from collections.abc import Mapping
from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._base import checks
from jaxfish._base.display import short
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static

NumberByYear: TypeAlias = Float[Values, " years"]
FlagByYear: TypeAlias = Bool[Values, " years"]

CARRY_OVER_KEYS = ("unused", "limit", "unused_amount", "limit_amount", "share_of")
CHANGE_LIMITS = ("max_increase", "max_decrease")
NO_LIMIT = 1e30  # stands in the arithmetic for a limit that is not set; infinity x 0 would be NaN


class CarryOver(Pytree):
    """How much of each year's quota is left unused, and how much of that may carry over.

    A negative remainder is borrowed from the next year.

    Attributes:
        least_unused: The share of the quota that is left, or the low end of a random share.
        most_unused: The same share, or the high end of a random one.
        unused_amount: The tonnes that are left.
        limit: The most that carries over, as a share of the ABC.
        limit_amount: The most that carries over, in tonnes.
        is_share_of_abc: Whether the unused share is one of the ABC, and not of the whole quota.
    """

    least_unused: NumberByYear
    most_unused: NumberByYear
    unused_amount: NumberByYear
    limit: NumberByYear
    limit_amount: NumberByYear
    is_share_of_abc: bool = static(default=False)

    @classmethod
    def of(cls, given: object, since_start: np.ndarray) -> "CarryOver":
        """From a rule's `carry_over`, which is checked.

        `since_start` counts each future year from the rule's first, from which a list repeats.
        """
        settings = _check_keys(given)

        def by_year(key: str, default: float, **bounds: float) -> np.ndarray:
            items = checks.listed(settings.get(key, default), key)
            cycle = [checks.number(item, key, **bounds) for item in items]
            return np.array(cycle)[since_start % len(cycle)]

        unused = settings.get("unused")
        if isinstance(unused, Mapping):
            least, most = _check_range(unused)
            least_unused = np.full(len(since_start), least)
            most_unused = np.full(len(since_start), most)
        else:
            least_unused = most_unused = by_year("unused", default=0, at_most=1)
        if least_unused.min() < -1:
            debt = "a debt of more than a year's quota, which no quota could repay"
            raise InputError(f"found {least_unused.min():g}, {debt}; expected -1 to 1", "unused")
        share_of = checks.choice(settings.get("share_of", "quota"), "share_of", ("quota", "abc"))
        return cls(
            least_unused,
            most_unused,
            unused_amount=by_year("unused_amount", default=0),
            limit=by_year("limit", default=1, at_least=0, at_most=1),
            limit_amount=by_year("limit_amount", default=NO_LIMIT, at_least=0),
            is_share_of_abc=share_of == "abc",
        )

    @property
    def is_random(self) -> bool:
        return bool((self.least_unused != self.most_unused).any())

    @property
    def moves_quota(self) -> FlagByYear:
        """Whether a year may leave some of its quota, or borrow some."""
        return (self.least_unused != 0) | (self.most_unused != 0) | (self.unused_amount != 0)

    @property
    def borrows(self) -> bool:
        return bool((self.least_unused + self.unused_amount < 0).any())

    def check_repayable(self, most_biomass: float) -> None:
        """Refuse to borrow more than the whole stock has ever weighed."""
        least = self.unused_amount.min()
        if -least > most_biomass:
            debt = f"a debt that no quota could repay: the stock has weighed {short(most_biomass)}"
            raise InputError(f"found {least:,.12g}, {debt} at most", "carry_over.unused_amount")

    def apply(
        self, allowance: "Allowance", carried: Array, draw: Array | float
    ) -> tuple[Array, Array]:
        """The year's catch, and what carries over to the next. `draw` is uniform from 0 to 1.

        Only what is left of this year's own ABC carries over, so quota carries only once. A debt is
        carried as a negative amount until it is repaid. Under the ban, banked quota lapses and
        nothing is borrowed.
        """
        abc = allowance.catch
        owed = jnp.minimum(carried, 0)
        quota = abc + jnp.where(allowance.is_banned, owed, carried)
        unused = self.least_unused + draw * (self.most_unused - self.least_unused)
        left = unused * (abc if self.is_share_of_abc else quota) + self.unused_amount
        left = jnp.where(allowance.is_banned, jnp.maximum(left, 0), left)
        catch = jnp.maximum(quota - left, 0)

        most = jnp.minimum(self.limit * abc, self.limit_amount)
        banked = jnp.clip(abc + owed - catch, 0, most)
        debt = jnp.maximum(catch - quota, 0)
        return catch, banked - debt


def _check_keys(given: object) -> dict[str, object]:
    """The keys of a rule's `carry_over` that are set, if they make sense together."""
    settings = checks.table(given, CARRY_OVER_KEYS, "{ unused = 0.15, limit = 0.1 }")
    amounts = [key for key in settings if key.endswith("_amount")]
    shares = [key for key in settings if key not in amounts]
    if shares and amounts:
        raise InputError(
            f"found {shares[0]} (a share) together with {amounts[0]} (in tonnes), expected only "
            "one kind"
        )
    unused_key = "unused_amount" if amounts else "unused"
    if settings and unused_key not in settings:
        raise InputError("is missing, so nothing would be left to carry over", unused_key)
    return settings


def _check_range(unused: Mapping[str, object]) -> tuple[float, float]:
    """The two ends of `{"uniform": [least, most]}`."""
    key = "unused.uniform"
    ends = checks.listed(unused["uniform"], key) if list(unused) == ["uniform"] else []
    if len(ends) != 2:
        raise InputError(
            f"found {unused!r}, expected a share, a list or {{ uniform = [least, most] }}", "unused"
        )
    least = checks.number(ends[0], key, at_most=1)
    most = checks.number(ends[1], key, at_least=least, at_most=1)
    return least, most


class Implementation(Pytree):
    """How the catch that the fleet aims at differs from its quota. Before the rule, it does not."""

    bias: NumberByYear
    sd: NumberByYear

    @classmethod
    def of(cls, given: object, ruled: np.ndarray) -> "Implementation | None":
        """From a rule's `implementation`, which is checked."""
        settings = checks.table(given, ("bias", "sd"), "{ bias = 1.1, sd = 0.1 }")
        if not settings:
            return None
        bias = checks.number(settings.get("bias", 1), "bias", above=0, at_most=100)
        sd = checks.number(settings.get("sd", 0), "sd", at_least=0, at_most=3)
        return cls(np.where(ruled, bias, 1.0), np.where(ruled, sd, 0.0))

    def factor(self, normal: Array | float) -> Array:
        """What the quota is multiplied by, from a standard normal draw."""
        return self.bias * jnp.exp(self.sd * normal - self.sd**2 / 2)


class Allowance(Pytree):
    """What the rule alone allows in a year.

    Attributes:
        catch: The catch at the rule's F.
        is_banned: Whether the SSB that the rule read is at or below its ban.
    """

    catch: Float[Array, " iterations"]
    is_banned: Bool[Array, " iterations"]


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
