"""Nested settings, addressed by dotted keys such as "rule.carry_over.limit"."""

import itertools
import json
import math
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from jaxfish._base import checks, limits, years
from jaxfish._base.errors import InputError, suggest

BY_YEAR = ("fixed_catch", "beta_by_year", "fixed", "weight", "catch_weight", "maturity", "natural_mortality")
USUAL_BETAS = 11  # how many a projection runs if it is given none
_SWITCHES = ("plus_group", "page", "excel", "at_age", "frontier")  # for which false is a value
_WHOLE = ("unused", "future", "proxy", "target", "limit", "ban")  # tables that are one value


def varied_lists(vary: Any) -> dict[str, list[Any]]:
    """The values that `vary` lists for each of its keys, if they do not make too many combinations."""
    if not isinstance(vary, Mapping | None):
        raise InputError(f'found {vary!r}, expected a table such as {{ "rule.max_increase" = [0.1, 0.2] }}', "vary")
    lists = {}
    for key, values in _dotted(vary or {}).items():
        if not checks.is_list(values):
            raise InputError(f"found {values!r}, expected a list of values", f"vary.{key}")
        # A range can be counted without being laid out.
        lists[key] = values if isinstance(values, Sized) and len(values) else checks.listed(values, f"vary.{key}")
    count = math.prod(map(len, lists.values()))
    if count > limits.CELLS:
        raise InputError(f"found {count:,} combinations, expected at most {limits.CELLS:,}", "vary")
    return {key: checks.listed(values, f"vary.{key}") for key, values in lists.items()}


def combinations(lists: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination of the values of `varied_lists`."""
    for key, values in lists.items():
        checks.distinct([as_label(value) for value in values], f"vary.{key}")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def count_cells(beta: Any, lists: Mapping[str, list[Any]]) -> int:
    """The combinations x betas of a scenario that has these betas and varies these lists, without expanding it."""
    if "rule.beta" in lists:
        betas = lists["rule.beta"]
    elif "rule" in lists:
        betas = [rule.get("beta", beta) if isinstance(rule, Mapping) else beta for rule in lists["rule"]]
    else:
        betas = [beta]
    combinations_of_each = math.prod(map(len, lists.values())) // len(betas)
    return combinations_of_each * sum(map(_count_betas, betas))


def _count_betas(beta: Any) -> int:
    if beta is None or beta is False:
        return USUAL_BETAS
    return len(beta) if checks.is_list(beta) and isinstance(beta, Sized) else 1


def check_cells(count: int) -> None:
    """Refuse a projection of too many scenarios x betas."""
    if count > limits.CELLS:
        raise InputError(f"found {count:,} scenarios x betas, expected at most {limits.CELLS:,}")


def _dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML makes nested tables of a dotted key that is not in quotes."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= {f"{key}.{k}": v for k, v in _dotted(value).items()} if isinstance(value, Mapping) else {key: value}
    return flat


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in values.items():
        *parents, name = str(key).split(".")
        inner = table
        for parent in parents:
            inner = inner.setdefault(parent, {})
            if not isinstance(inner, dict):
                raise InputError(f"overlaps with {parent}, which is varied too", f"vary.{key}")
        inner[name] = value
    return table


def overridden(base: Any, changes: Any, key: str = "") -> Any:
    """Tables merge key by key, and tables by year merge year by year. `false` takes a setting away."""
    if not isinstance(changes, Mapping) or key in _WHOLE:
        return None if changes is False and key not in _SWITCHES else changes
    if not isinstance(base, Mapping):
        base = {}
    if key in BY_YEAR:
        return {item: value for item, value in years.overlay(base, changes, key).items() if value is not False}
    return {**base, **{name: overridden(base.get(name), value, name) for name, value in changes.items()}}


def plain(value: Any) -> Any:
    """For JSON, which knows no arrays or paths."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def as_label(value: Any) -> Any:
    """A varied value as a cell of a table."""
    if isinstance(value, str | float | np.number) or type(value) is int:
        return value
    return getattr(value, "__name__", None) or json.dumps(value, default=plain, ensure_ascii=False)


def changed(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments with some overridden. A change to one that does not exist is an error."""
    for key in changes:
        if key not in arguments:
            raise InputError(f"unknown key; {suggest(key, arguments)}", key)
    return dict(overridden(arguments, changes))


def replaced(instance: Any, changes: Mapping[str, Any]) -> Any:
    """A dataclass with some fields overridden."""
    return type(instance)(**changed(vars(instance), changes))
