"""Keeps settings as they were given, even if the caller later changes its lists and tables."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError


def own_copies(settings: Any) -> None:
    """Give a frozen dataclass its own copy of each list, table and array in its fields."""
    for field in dataclasses.fields(settings):
        copy = copied(getattr(settings, field.name))
        object.__setattr__(settings, field.name, copy)


def list_iterators(settings: Any) -> None:
    """Turn each iterator in a frozen dataclass's fields into a list, which can be read again."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if isinstance(value, Iterator):
            object.__setattr__(settings, field.name, list(value))


def with_plain_tables(value: Any) -> Any:
    """With a dictionary in place of each pandas Series, for settings that are tables by year."""
    if isinstance(value, pd.Series):
        if value.index.has_duplicates:
            repeated = value.index[value.index.duplicated()][0]
            raise InputError(f"found {repeated} twice in a Series, expected one value for a year")
        return value.to_dict()
    if isinstance(value, dict):
        return {key: with_plain_tables(item) for key, item in value.items()}
    return value


def copied(value: Any) -> Any:
    """Copy lists, tables and arrays at any depth.

    Unlike `copy.deepcopy`, this leaves models, reference points and functions as they are, because
    they are known by their identity.
    """
    if isinstance(value, dict):
        return {key: copied(item) for key, item in value.items()}
    if isinstance(value, list):
        return [copied(item) for item in value]
    if type(value) is tuple:
        return tuple(copied(item) for item in value)
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return value.copy()
    return value
