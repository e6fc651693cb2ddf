"""Settings that keep their value when the caller goes on to change the lists and tables that it passed."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd


def own_copies(settings: Any) -> None:
    """Give a frozen dataclass its own copy of each list, table and array in its fields."""
    for field in dataclasses.fields(settings):
        object.__setattr__(settings, field.name, _copied(getattr(settings, field.name)))


def _copied(value: Any) -> Any:
    """Unlike `copy.deepcopy`, it leaves models, points and functions as they are: they are known by their identity."""
    if isinstance(value, dict):
        return {key: _copied(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_copied, value))
    return value.copy() if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) else value
