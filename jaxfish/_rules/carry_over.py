"""Quota that is left unused and banked, or borrowed from the next year."""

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
NO_LIMIT = 1e30  # stands in the arithmetic for a limit that is not set; infinity x 0 would be NaN


class Allowance(Pytree):
    """What the rule alone allows in a year.

    Attributes:
        catch: The catch at the rule's F.
        is_banned: Whether the SSB that the rule read is at or below its ban.
    """

    catch: Float[Array, " iterations"]
    is_banned: Bool[Array, " iterations"]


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
    def leaves(self) -> FlagByYear:
        """Whether a year may leave some of its quota unused."""
        return self.most_unused + self.unused_amount > 0

    @property
    def borrows(self) -> FlagByYear:
        """Whether a year may borrow from the next."""
        return self.least_unused + self.unused_amount < 0

    def check_repayable(self, most_biomass: float) -> None:
        """Refuse to borrow more than the whole stock has ever weighed."""
        least = self.unused_amount.min()
        if -least > most_biomass:
            debt = f"a debt that no quota could repay: the stock has weighed {short(most_biomass)}"
            raise InputError(f"found {least:,.12g}, {debt} at most", "carry_over.unused_amount")

    def apply(
        self, allowance: Allowance, carried: Array, draw: Array | float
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
