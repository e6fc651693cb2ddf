"""From the ABC to the catch: fixed catches, carry-over and limits on the yearly change."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._base import checks
from jaxfish._base.errors import InputError, suggest
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree

CARRY_OVER_KEYS = ("unused", "limit", "unused_amount", "limit_amount")
CHANGE_LIMITS = ("max_increase", "max_decrease")
NO_LIMIT = 1e30  # stands in the arithmetic for a limit that is not set; infinity x 0 would be NaN


class CarryOver(Pytree):
    """By year: the share of the quota left unused (a range, if it is random) or the tonnes, and what may carry."""

    least_unused: Float[Values, " years"]
    most_unused: Float[Values, " years"]
    unused_amount: Float[Values, " years"]
    limit: Float[Values, " years"]
    limit_amount: Float[Values, " years"]

    @classmethod
    def of(cls, given: Any, since_start: np.ndarray) -> "CarryOver":
        """From a rule's `carry_over`. `since_start` counts the years from the rule's first; lists repeat from there."""
        settings = _check_keys(given)

        def yearly(key: str, default: float, at_most: float | None) -> np.ndarray:
            values = checks.listed(settings.get(key, default), key)
            cycle = np.array(
                [checks.number(value, key, at_least=0, at_most=at_most) for value in values]
            )
            return cycle[since_start % len(cycle)]

        if isinstance(settings.get("unused"), Mapping):
            least, most = (
                np.full(len(since_start), end) for end in _check_range(settings["unused"])
            )
        else:
            least = most = yearly("unused", 0, 1)
        amounts = (
            yearly("unused_amount", 0, None),
            yearly("limit", 1, 1),
            yearly("limit_amount", NO_LIMIT, None),
        )
        return cls(least, most, *amounts)

    @property
    def is_random(self) -> bool:
        return bool((self.least_unused != self.most_unused).any())

    def apply(self, abc: Array, carried: Array, luck: Values) -> tuple[Array, Array]:
        """The catch, and what carries to next year. Only this year's own ABC can, so quota carries only once."""
        unused = self.least_unused + luck * (self.most_unused - self.least_unused)
        catch = jnp.maximum((abc + carried) * (1 - unused) - self.unused_amount, 0)
        return catch, jnp.clip(abc - catch, 0, jnp.minimum(self.limit * abc, self.limit_amount))


def _check_keys(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"found {given!r}, expected a table such as {{ unused = 0.15, limit = 0.1 }}"
        )
    settings = {key: value for key, value in (given or {}).items() if value is not None}
    for key in settings:
        if key not in CARRY_OVER_KEYS:
            raise InputError(f"unknown key; {suggest(key, CARRY_OVER_KEYS)}", key)
    shares, amounts = (
        [key for key in settings if key.endswith("_amount") == tonnes] for tonnes in (False, True)
    )
    if shares and amounts:
        raise InputError(
            f"found {shares[0]} (a share) together with {amounts[0]} (in tonnes), expected only one kind"
        )
    if settings and not any(key.startswith("unused") for key in settings):
        raise InputError(
            "is missing, so nothing would be left to carry over",
            "unused_amount" if amounts else "unused",
        )
    return settings


def _check_range(unused: Mapping[str, Any]) -> tuple[float, float]:
    ends = checks.listed(unused["uniform"], "unused.uniform") if list(unused) == ["uniform"] else []
    if len(ends) != 2:
        raise InputError(
            f"found {unused!r}, expected a share, a list or {{ uniform = [least, most] }}", "unused"
        )
    least = checks.number(ends[0], "unused.uniform", at_least=0, at_most=1)
    return least, checks.number(ends[1], "unused.uniform", at_least=least, at_most=1)


class Allowance(Pytree):
    """What the rule alone allows in a year."""

    catch: Float[Array, " width"]
    is_banned: Bool[Array, " width"]  # whether the SSB that it read is at or below its ban


class Quota(Pytree):
    """The terms of each year. In a year that is neither fixed nor adjusted, F is simply the rule's."""

    is_fixed: Bool[Values, " years"]
    fixed_catch: Float[Values, " years"]
    is_adjusted: Bool[Values, " years"]
    carry_over: CarryOver
    max_increase: Float[Values, " years"]
    max_decrease: Float[Values, " years"]

    @property
    def sets_catch(self) -> Bool[Values, " years"]:
        return self.is_fixed | self.is_adjusted

    def given(self, numbers: Mapping[str, Values]) -> "Quota":
        """With other change limits."""
        years = np.ones(self.is_fixed.shape)
        return self._replace(
            **{name: numbers[name] * years for name in CHANGE_LIMITS if name in numbers}
        )

    def catch(
        self, allowance: Allowance, carried: Array, last_catch: Array, luck: Values
    ) -> tuple[Array, Array]:
        """One year's catch, and what carries to the next. `luck` is uniform between 0 and 1."""
        carried = jnp.where(allowance.is_banned, 0, carried)
        catch, carries = self.carry_over.apply(allowance.catch, carried, luck)
        return self._limited(catch, last_catch, allowance.is_banned), jnp.where(
            self.is_adjusted, carries, 0
        )

    def whole(self, allowance: Allowance, last_catch: Array) -> Array:
        """The catch if nothing were carried in or left unused."""
        return self._limited(allowance.catch, last_catch, allowance.is_banned)

    def _limited(self, catch: Array, last_catch: Array, is_banned: Array) -> Array:
        """Within the limits on its change, none of which raises it at or below the ban; or else the fixed catch."""
        least = jnp.where(is_banned, 0, (1 - self.max_decrease) * last_catch)
        limited = jnp.clip(catch, least, (1 + self.max_increase) * last_catch)
        return jnp.where(self.is_fixed, self.fixed_catch, jnp.where(last_catch > 0, limited, catch))
