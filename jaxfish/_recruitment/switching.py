"""Regimes that go on switching in the future: the yearly chances of a Markov chain."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import checks
from jaxfish._base.errors import InputError, suggest, warn, within
from jaxfish._recruitment.regimes import RegimeLayout

_EXAMPLE = "{ normal = { high = 0.03 }, high = { normal = 0.08 } }"


def is_switching(setting: object) -> bool:
    """Whether `regimes.switching` asks for a chain."""
    return setting is not None and setting is not False


def transitions(
    setting: object, layout: RegimeLayout, fitted: pd.Index
) -> Float[np.ndarray, "regimes regimes"]:
    """The chance of each of a layout's regimes (columns) in the year after each (rows).

    They are those of the table `setting`. If it is true, they are those of the `fitted` years.
    """
    if len(layout.regimes) == 1 or not is_switching(setting):
        return np.eye(len(layout.regimes))
    if setting is True:
        return _implied(layout, fitted)
    with within("regimes.switching"):
        return _given(setting, layout.regimes)


def _implied(layout: RegimeLayout, fitted: pd.Index) -> np.ndarray:
    """The share of each regime's years that each regime followed, over the whole span."""
    calendar = np.arange(fitted[0], fitted[-1] + 1)
    in_regime = (layout.regime_of(calendar) == np.array(layout.regimes)[:, None]).astype(float)
    counts = in_regime[:, :-1] @ in_regime[:, 1:].T
    return counts / counts.sum(axis=1, keepdims=True)


def _given(table: object, regimes: list[str]) -> np.ndarray:
    if not isinstance(table, Mapping) or not table:
        raise InputError(f"found {table!r}, expected true or a table such as {_EXAMPLE}")

    def position(label: object) -> int:
        if str(label) not in regimes:
            problem = f"found {label!r}, which is not a label of {regimes}"
            raise InputError(f"{problem}; {suggest(label, regimes)}")
        return regimes.index(str(label))

    chances = np.eye(len(regimes))
    for label, row in table.items():
        origin = position(label)
        if not isinstance(row, Mapping):
            raise InputError(f"found {row!r}, expected a table, as in {_EXAMPLE}", str(label))
        chances[origin] = 0
        for other, chance in row.items():
            key = f"{label}.{other}"
            chances[origin, position(other)] = checks.number(chance, key, at_least=0, at_most=1)
        total = chances[origin].sum()
        names_staying = origin in map(position, row)
        if total > 1 + 1e-6 or (names_staying and total < 1 - 1e-6):
            expected = "1" if names_staying else "at most 1"
            raise InputError(f"the chances add up to {total:g}, expected {expected}", str(label))
        chances[origin, origin] = max(chances[origin, origin] + 1 - total, 0)

    for number, regime in enumerate(regimes):
        is_entered = np.delete(chances[:, number], number).any()
        if is_entered and regime not in map(str, table):
            raise InputError(f"is missing; write {regime} = {{}} if it is never left", regime)
    return chances


def reachable(chances: np.ndarray, start: int) -> list[int]:
    """The regimes that a chain can be in, beginning with the one that it starts in."""
    steps = np.linalg.matrix_power((chances > 0) + np.eye(len(chances)), len(chances))
    return [start, *(int(other) for other in np.flatnonzero(steps[start]) if other != start)]


def warn_if_never_left(setting: object, layout: RegimeLayout) -> None:
    """The chances that the past implies keep a chain in a regime that has never been left."""
    last = layout.labels[-1]
    if setting is True and len(layout.regimes) > 1 and layout.labels.count(last) == 1:
        warn(
            f"The periods '{layout.labels_text}' never leave the regime '{last}', so a future that "
            "is in it never does either. Give the chances in recruitment.regimes.switching."
        )


def transition_table(
    names: Mapping[str, str], chances: np.ndarray, layout: RegimeLayout
) -> pd.DataFrame:
    """The chances of the model that `names` names, with a row for each regime and the next."""
    pairs = itertools.product(layout.regimes, repeat=2)
    rows = [
        {**names, "labels": layout.labels_text, "regime": regime, "next_regime": following}
        for regime, following in pairs
    ]
    return pd.DataFrame(rows).assign(probability=chances.ravel())
