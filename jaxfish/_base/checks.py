"""Checks of single arguments.

Each check returns the value in its plain Python form, or raises an `InputError`. Its `key` is the
name of the argument or study key, which the error shows.
"""

import itertools
import math
import numbers
import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sized
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from jaxfish._base import limits
from jaxfish._base.errors import InputError, suggest

Item = TypeVar("Item")

_BOUND_DIGITS = 12  # that a message shows of a bound, unless it needs more
_MOST_DIGITS = 17  # which tell any two floats apart


def number(
    value: object,
    key: str | None,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Check that a value is a finite number within the bounds that are given."""
    if getattr(value, "shape", None) == ():  # a scalar of NumPy or JAX
        value = cast(np.generic, value).item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        found = float(value)
        if (
            math.isfinite(found)
            and (above is None or found > above)
            and (at_least is None or found >= at_least)
            and (below is None or found < below)
            and (at_most is None or found <= at_most)
        ):
            return found
    bounds = {"above": above, "of at least": at_least, "below": below, "of at most": at_most}
    conditions = " and ".join(
        f"{words} {_format_bound(bound, value)}"
        for words, bound in bounds.items()
        if bound is not None
    )
    raise InputError(f"found {value!r}, expected a number {conditions}".strip(), key)


def _format_bound(bound: float, found: object) -> str:
    """Write a bound with enough digits to show on which side of it the found value lies."""
    if isinstance(found, float | int):
        return rounded_apart(bound, found, _BOUND_DIGITS, "g")
    return f"{bound:,.{_BOUND_DIGITS}g}"


def rounded_apart(value: float, other: float, digits: int, form: str = "f") -> str:
    """Write `value` for a message that compares it with `other`.

    `digits` and `form` are those of a format such as ".2f" or ".3g". More digits are written if
    rounding would hide which number is larger: against 400, 399.96 is "399.96" and not "400".
    """
    for precision in range(digits, _MOST_DIGITS + 1):
        rounded = float(f"{value:.{precision}{form}}")
        if (rounded < other, rounded > other) == (value < other, value > other):
            return f"{value:,.{precision}{form}}"
    return repr(float(value))


def integer(value: object, key: str, *, at_least: int, at_most: int) -> int:
    """Check that a value is a whole number within the bounds."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        found = int(value)
        if at_least <= found <= at_most:
            return found
    raise InputError(f"found {value!r}, expected a whole number from {at_least} to {at_most}", key)


def choice(value: object, key: str, known: Iterable[str]) -> str:
    """Check that a value is one of the known words."""
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise InputError(f"found {value!r}; {suggest(value, known)}", key)
    return value


def switch(value: object, key: str) -> bool:
    """Check that a value is true or false, and not a number or a word that stands for either."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"found {value!r}, expected true or false", key)
    return bool(value)


def instance(value: object, key: str, kind: Any, expected: str) -> None:
    """Check that a value is of a kind, which may be anything that `isinstance` takes.

    This is for jaxfish's own objects. `expected` tells the user where to get one.
    """
    if not isinstance(value, kind):
        raise InputError(f"found {type(value).__name__}, expected {expected}", key)


def path(value: object, key: str = "path") -> Path:
    """Check that a value is a path. The file need not exist."""
    instance(value, key, str | os.PathLike, "a path")
    return Path(cast(os.PathLike, value))


def is_list(value: object) -> bool:
    """Whether a value holds several items, as a list, a range or an array does.

    A string, a table and an array without axes each count as one value.
    """
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        return False
    return getattr(value, "ndim", 1) > 0


def table(value: object, keys: Collection[str], example: str) -> dict[str, Any]:
    """The entries that are set in a table that may have only these keys. None is an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"found {value!r}, expected a table such as {example}")
    for key in value:
        if key not in keys:
            raise InputError(f"unknown key; {suggest(key, keys)}", key)
    return {key: each for key, each in value.items() if each is not None}


def listed(value: object, key: str | None) -> list[Any]:
    """Take one value or several, and return them as a list that is not empty."""
    values = list(cast(Iterable, value)) if is_list(value) else [value]
    if not values:
        raise InputError("found an empty list, expected at least one value", key)
    return values


def distinct(values: list[Item], key: str) -> list[Item]:
    """Check that no value is in the list twice."""
    seen: set[Item] = set()
    for position, value in enumerate(values):
        try:
            is_repeated = value in seen
            seen.add(value)
        except TypeError:  # a list or a table has no hash
            is_repeated = value in values[:position]
        if is_repeated:
            raise InputError(f"found {value!r} twice, expected each value once", key)
    return values


def few_betas(value: object, key: str = "beta") -> Any:
    """Refuse too many betas before any of them is looked at.

    The value is returned as it is, except that an iterator, which can be read only once, is
    returned as a list.
    """
    if not is_list(value):
        return value
    if isinstance(value, Sized):
        found = f"{len(value):,}"
    else:
        value = list(itertools.islice(cast(Iterable, value), limits.CELLS + 1))
        found = f"more than {limits.CELLS:,}"
    if len(value) > limits.CELLS:
        raise InputError(f"found {found} betas, expected at most {limits.CELLS:,}", key)
    return value


def betas(value: object) -> list[float]:
    """Check one beta or several: none may be negative, and none may be given twice."""
    items = listed(few_betas(value), "beta")
    values = [number(item, "beta", at_least=0) for item in items]
    return distinct(values, "beta")


def at_age(
    value: object, key: str | None, ages: Iterable[int], *, at_most: float | None = None
) -> np.ndarray:
    """Take one number for all ages or a number for each, and return a number for each age.

    No number may be negative. A pandas Series that has the ages as its index is read by them.
    """
    ages = list(ages)
    by_index = getattr(value, "loc", None)  # importing pandas here would slow the command line
    if by_index is not None and Counter(cast(Any, value).index) == Counter(ages):
        value = by_index[ages]
    values = list(cast(Iterable, value)) if is_list(value) else [value] * len(ages)
    if len(values) != len(ages):
        expected = f"{len(ages)}, for ages {ages[0]} to {ages[-1]}"
        raise InputError(f"found {len(values)} values, expected {expected}", key)
    checked = []
    for age, item in zip(ages, values, strict=True):
        try:
            checked.append(number(item, key, at_least=0, at_most=at_most))
        except InputError as error:
            raise InputError(f"at age {age}, {error.problem}", key) from None
    return np.array(checked)
