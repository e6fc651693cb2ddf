"""Changes to nested settings, such as those that a scenario makes to its study.

`overridden` lays changes over settings. A scenario's `vary` lists several changes by their dotted
keys: {"rule.carry_over.limit": [0.1, 0.2]}. A cell is one combination of those values at one beta.
Cells are counted before they are laid out, so that a slip is refused at once.
"""

import itertools
import json
import math
import numbers
from collections.abc import Mapping, Sized
from typing import Any, TypeAlias, TypeVar

import numpy as np

from jaxfish._base import checks, limits, years
from jaxfish._base.errors import InputError, suggest, warn

Settings = TypeVar("Settings")
VariedLists: TypeAlias = Mapping[str, list[Any]]  # the values of each dotted key

USUAL_BETAS = 11  # how many a projection runs if it is given none

# Settings whose tables have years as their keys.
BY_YEAR = (
    "fixed_catch",
    "beta_by_year",
    "limit_by_year",
    "ban_by_year",
    "max_increase",
    "max_decrease",
    "max_catch",
    "released",
    "past",
    "fixed",
    "weight",
    "catch_weight",
    "maturity",
    "natural_mortality",
)
# Those of them that may also be one value, and have no other to fall back on.
_NONE_IN_OTHER_YEARS = ("max_increase", "max_decrease", "max_catch", "released")
# Settings for which false is a value, and does not take the setting away.
_SWITCHES = (
    "plus_group",
    "replicates",
    "centre_replicates",
    "page",
    "excel",
    "at_age",
    "frontier",
    "switching",
    "bias_correction",
    "in_reference_points",
    "noise",
)
# Settings whose table is one value, so that a change replaces all of it.
_REPLACED_WHOLE = ("unused", "future", "proxy", "target", "limit", "ban", "horizon")


def overridden(base: object, changes: object, key: str = "") -> Any:
    """Return `base` with `changes` laid over it. `key` is the name of the setting that both are.

    Tables merge key by key, and tables by year merge year by year. Any other value replaces the
    old one, and `false` takes a setting or a year away.
    """
    if changes is False and key not in _SWITCHES:
        return None
    if not isinstance(changes, Mapping) or key in _REPLACED_WHOLE:
        return changes
    table = base if isinstance(base, Mapping) else {}
    if key == "future_covariates":  # each covariate's future is one value
        return {
            **table,
            **{name: None if each is False else each for name, each in changes.items()},
        }
    if key in BY_YEAR:
        if key in _NONE_IN_OTHER_YEARS and isinstance(base, numbers.Real):
            warn(
                f"A table of {key} replaces the one value of {float(base):,.12g} in all years, so "
                "those that it does not name have none. To keep that value in them, write it as "
                'a table too, such as { "2021-" = value }.'
            )
        by_year = years.overlay(table, changes, key)
        return {period: value for period, value in by_year.items() if value is not False}
    merged = dict(table)
    for name, change in changes.items():
        merged[name] = overridden(table.get(name), change, name)
    return merged


def changed(arguments: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, Any]:
    """Return keyword arguments with some overridden. A change to an unknown one is an error."""
    for key in changes:
        if key not in arguments:
            raise InputError(f"unknown key; {suggest(key, arguments)}", key)
    return dict(overridden(arguments, changes))


def replaced(instance: Settings, changes: Mapping[str, object]) -> Settings:
    """Build a dataclass again, with some fields overridden and with its checks."""
    return type(instance)(**changed(vars(instance), changes))


def varied_lists(vary: object) -> dict[str, list[Any]]:
    """Check `vary`, and return the values that it lists for each dotted key."""
    if not isinstance(vary, Mapping | None):
        example = '{ "rule.max_increase" = [0.1, 0.2] }'
        raise InputError(f"found {vary!r}, expected a table such as {example}", "vary")
    lists = {key: _countable(values, f"vary.{key}") for key, values in dotted(vary or {}).items()}
    count = _count_combinations(lists)
    if count > limits.CELLS:
        raise InputError(f"found {count:,} combinations, expected at most {limits.CELLS:,}", "vary")
    return {key: checks.listed(values, f"vary.{key}") for key, values in lists.items()}


def dotted(table: Mapping[str, object]) -> dict[str, object]:
    """Flatten nested tables, which TOML makes of a dotted key that is not in quotes."""
    flat = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            for inner_key, inner_value in dotted(value).items():
                flat[f"{key}.{inner_key}"] = inner_value
        else:
            flat[key] = value
    return flat


def _countable(values: object, key: str) -> Sized:
    """Check that there are values to vary, and return them in a form that has a length."""
    if not checks.is_list(values):
        raise InputError(f"found {values!r}, expected a list of values", key)
    if isinstance(values, Sized) and len(values):
        return values  # a range can be counted without being laid out
    return checks.listed(values, key)


def _count_combinations(lists: Mapping[str, Sized]) -> int:
    return math.prod(len(values) for values in lists.values())


def combinations(lists: VariedLists) -> list[dict[str, Any]]:
    """Every way to take one value for each key. No key may list a value twice."""
    for key, values in lists.items():
        checks.distinct([as_label(value) for value in values], f"vary.{key}")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def nested(values: Mapping[str, object]) -> dict[str, Any]:
    """Turn one combination into nested tables: {"rule.beta": 1} becomes {"rule": {"beta": 1}}."""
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


def count_cells(beta: object, lists: VariedLists) -> int:
    """Count the cells of a scenario that has this setting of beta and varies these lists."""
    if "rule.beta" in lists:
        beta_settings = lists["rule.beta"]
    elif "rule" in lists:
        beta_settings = [
            rule.get("beta", beta) if isinstance(rule, Mapping) else beta for rule in lists["rule"]
        ]
    else:
        beta_settings = [beta]
    combinations_per_setting = _count_combinations(lists) // len(beta_settings)
    return combinations_per_setting * sum(_count_betas(setting) for setting in beta_settings)


def _count_betas(beta: object) -> int:
    """How many betas a setting stands for. It may be unset, one number, or a list."""
    if beta is None or beta is False:
        return USUAL_BETAS
    if checks.is_list(beta) and isinstance(beta, Sized):
        return len(beta)
    return 1


def check_cells(count: int) -> None:
    """Refuse a projection of too many cells."""
    if count > limits.CELLS:
        raise InputError(f"found {count:,} scenarios x betas, expected at most {limits.CELLS:,}")


def plain(value: object) -> object:
    """Convert a value that JSON does not know, such as an array or a path.

    This is meant as the `default` of `json.dumps`.
    """
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value)


def as_label(value: object) -> Any:
    """Turn a setting into one cell of a table.

    Text and numbers stay as they are, a function becomes its name, and anything else becomes JSON.
    """
    if isinstance(value, str | float | np.number) or type(value) is int:  # but not a bool
        return value
    name = getattr(value, "__name__", None)
    return name or json.dumps(value, default=plain, ensure_ascii=False)
