"""Regimes: periods of years that have a relationship of their own."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfish._base import checks, limits, overrides, years
from jaxfish._base.errors import InputError, suggest

SHAREABLE = ("a", "b", "sd")
KEYS = ("breaks", "labels", "future", "shared")


@dataclass(frozen=True)
class RegimeLayout:
    """A break is the first year of a new period. Periods with the same label are one regime."""

    breaks: tuple[int, ...] = ()
    labels: tuple[str, ...] = ("",)
    future: str = ""
    shared: tuple[str, ...] = ()

    @property
    def regimes(self) -> list[str]:
        return list(dict.fromkeys(self.labels))

    def regime_of(self, calendar: Any) -> np.ndarray:
        return np.array(self.labels)[np.searchsorted(self.breaks, calendar, side="right")]

    def parameter_count(self, per_regime: int) -> int:
        return (per_regime - len(self.shared)) * len(self.regimes) + len(self.shared)


def layouts(regimes: Any, fitted: list[int]) -> list[list[RegimeLayout]]:
    """For each pattern of labels, every rising combination of the break years."""
    if regimes is None:
        return [[RegimeLayout()]]
    if not isinstance(regimes, Mapping):
        raise InputError(f"found {regimes!r}, expected a table such as {{ breaks = [1976, 1988] }}")
    given = overrides.changed(dict.fromkeys(KEYS), regimes)
    if given["breaks"] is None:
        raise InputError("is missing; give the first year of each new period", "breaks")
    ranges = [
        years.select(item, "breaks", fitted[0] + 1, fitted[-1])
        for item in checks.listed(given["breaks"], "breaks")
    ]
    if (count := math.prod(map(len, ranges))) > limits.BREAK_COMBINATIONS:
        raise InputError(
            f"found {count:,} combinations, expected at most {limits.BREAK_COMBINATIONS:,}",
            "breaks",
        )
    rising = [
        each
        for each in itertools.product(*ranges)
        if all(x < y for x, y in itertools.pairwise(each))
    ]
    if not rising:
        raise InputError(
            f"found {given['breaks']}, expected each break later than the one before", "breaks"
        )
    shared = _shared(given["shared"])
    patterns = _patterns(given["labels"], periods=len(ranges) + 1)
    futures = [future_label(given["future"], labels, "future") for labels in patterns]
    return [
        list(dict.fromkeys(_merged(breaks, labels, future, shared) for breaks in rising))
        for labels, future in zip(patterns, futures, strict=True)
    ]


def _merged(
    breaks: tuple[int, ...], labels: tuple[str, ...], future: str, shared: tuple[str, ...]
) -> RegimeLayout:
    """A break between two periods of one regime is no break."""
    real = [at for at in range(len(breaks)) if labels[at] != labels[at + 1]]
    return RegimeLayout(
        tuple(breaks[at] for at in real),
        (labels[0], *(labels[at + 1] for at in real)),
        future,
        shared,
    )


def _patterns(labels: Any, periods: int) -> list[tuple[str, ...]]:
    if labels is None:
        return [tuple(str(number) for number in range(1, periods + 1))]
    items = checks.listed(labels, "labels")
    patterns = (
        [tuple(item) for item in items] if all(map(checks.is_list, items)) else [tuple(items)]
    )
    for pattern in patterns:
        if len(pattern) != periods or not all(
            isinstance(label, str) and label.strip() for label in pattern
        ):
            raise InputError(
                f"found {list(pattern)}, expected {periods} names in quotes, one for each period",
                "labels",
            )
    return checks.distinct(patterns, "labels")


def future_label(label: Any, labels: tuple[str, ...], key: str) -> str:
    """By default the last period's. A pattern with one regime has no other future, whatever is asked."""
    if isinstance(label, Mapping):
        raise InputError("is a mix of regimes, which needs method = 'bayes'", key)
    if label is None or len(set(labels)) == 1:
        return labels[-1]
    if label not in labels:
        problem = f"found {label!r}, which is not a label of {list(labels)}"
        raise InputError(f"{problem}; {suggest(label, dict.fromkeys(labels))}", key)
    return label


def _shared(names: Any) -> tuple[str, ...]:
    shared = (
        [checks.choice(name, "shared", SHAREABLE) for name in checks.listed(names, "shared")]
        if names
        else []
    )
    if len(checks.distinct(shared, "shared")) == len(SHAREABLE):
        raise InputError(
            "found every parameter, which leaves the regimes nothing of their own", "shared"
        )
    return tuple(shared)
