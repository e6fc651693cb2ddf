"""Checks of single arguments. Each returns the value in its plain form, or names the key at fault."""

import itertools
import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sized
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._base import limits
from jaxfish._base.errors import InputError, suggest


def number(
    value: Any,
    key: str | None,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    if getattr(value, "shape", None) == ():
        value = value.item()
    valid = (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and math.isfinite(value)
        and (above is None or float(value) > above)
        and (at_least is None or float(value) >= at_least)
        and (below is None or float(value) < below)
        and (at_most is None or float(value) <= at_most)
    )
    if not valid:
        bounds = {"above": above, "of at least": at_least, "below": below, "of at most": at_most}
        stated = [f"{words} {_bound(bound, value)}" for words, bound in bounds.items() if bound is not None]
        raise InputError(f"found {value!r}, expected a number {' and '.join(stated)}".strip(), key)
    return float(value)


def _bound(bound: float, found: Any) -> str:
    return rounded_apart(bound, found, 12, "g") if isinstance(found, float | int) else f"{bound:,.12g}"


def rounded_apart(value: float, other: float, digits: int, form: str = "f") -> str:
    """`value` for a message that compares it with `other`, with more digits if rounding would hide which is larger.

    `digits` and `form` are those of a format such as ".2f" or ".3g". Against 400, 399.96 is "399.96" and not "400".
    """
    for precision in range(digits, 18):
        rounded = float(f"{value:.{precision}{form}}")
        if (rounded < other, rounded > other) == (value < other, value > other):
            return f"{value:,.{precision}{form}}"
    return repr(float(value))


def integer(value: Any, key: str, *, at_least: int, at_most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not at_least <= int(value) <= at_most:
        raise InputError(f"found {value!r}, expected a whole number from {at_least} to {at_most}", key)
    return int(value)


def choice(value: Any, key: str, known: Iterable[str]) -> str:
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise InputError(f"found {value!r}; {suggest(value, known)}", key)
    return value


def switch(value: Any, key: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"found {value!r}, expected true or false", key)
    return bool(value)


def instance(value: Any, key: str, kind: Any, expected: str) -> None:
    """For an argument that is one of jaxfish's own objects. `expected` says where to get one."""
    if not isinstance(value, kind):
        raise InputError(f"found {type(value).__name__}, expected {expected}", key)


def path(value: Any, key: str = "path") -> Path:
    instance(value, key, str | os.PathLike, "a path")
    return Path(value)


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping) and getattr(value, "ndim", 1) > 0


def listed(value: Any, key: str | None) -> list[Any]:
    """One value or several, as a list that is not empty."""
    values = list(value) if is_list(value) else [value]
    if not values:
        raise InputError("found an empty list, expected at least one value", key)
    return values


def distinct(values: list[Any], key: str) -> list[Any]:
    seen: set[Any] = set()
    for position, value in enumerate(values):
        try:
            is_repeated = value in seen
            seen.add(value)
        except TypeError:  # a list or a table has no hash
            is_repeated = value in values[:position]
        if is_repeated:
            raise InputError(f"found {value!r} twice, expected each value once", key)
    return values


def few_betas(value: Any, key: str = "beta") -> Any:
    """Refuse too many betas before any is looked at. Betas that can be read only once are returned as a list."""
    if not is_list(value):
        return value
    if isinstance(value, Sized):
        found = f"{len(value):,}"
    else:
        value = list(itertools.islice(value, limits.CELLS + 1))
        found = f"more than {limits.CELLS:,}"
    if len(value) > limits.CELLS:
        raise InputError(f"found {found} betas, expected at most {limits.CELLS:,}", key)
    return value


def betas(value: Any) -> list[float]:
    values = listed(few_betas(value), "beta")
    return distinct([number(item, "beta", at_least=0) for item in values], "beta")


def at_age(value: Any, key: str | None, ages: Iterable[int], *, at_most: float | None = None) -> np.ndarray:
    """One number for every age, or a number for each. None may be negative."""
    ages = list(ages)
    values = list(value) if is_list(value) else [value] * len(ages)
    if len(values) != len(ages):
        raise InputError(f"found {len(values)} values, expected {len(ages)}, for ages {ages[0]} to {ages[-1]}", key)
    checked = []
    for age, item in zip(ages, values, strict=True):
        try:
            checked.append(number(item, key, at_least=0, at_most=at_most))
        except InputError as error:
            raise InputError(f"at age {age}, {error.problem}", key) from None
    return np.array(checked)
