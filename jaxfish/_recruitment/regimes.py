"""Regimes: periods of years that have a relationship of their own."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, overrides, years
from jaxfish._base.errors import InputError, suggest, warn
from jaxfish._base.years import Years

KEYS = ("breaks", "labels", "future", "shared", "switching")


@dataclass(frozen=True)
class RegimeLayout:
    """One division of the years into regimes. The default has a single regime, without a name.

    Attributes:
        breaks: The first year of each new period.
        labels: A label for each period. Periods with the same label are one regime.
        future: The label of the regime that is projected.
        shared: The parameters that all the regimes have in common.
    """

    breaks: tuple[int, ...] = ()
    labels: tuple[str, ...] = ("",)
    future: str = ""
    shared: tuple[str, ...] = ()

    @property
    def regimes(self) -> list[str]:
        """Their labels, in the order in which they first occur."""
        return list(dict.fromkeys(self.labels))

    @property
    def breaks_text(self) -> str:
        """The breaks as the tables write them, such as "1976 1988"."""
        return " ".join(map(str, self.breaks))

    @property
    def labels_text(self) -> str:
        """The labels as the tables write them, such as "normal high normal"."""
        return " ".join(self.labels)

    def regime_of(self, calendar: np.ndarray | pd.Index | pd.Series) -> np.ndarray:
        """The label of each of these years."""
        periods = np.searchsorted(self.breaks, calendar, side="right")
        return np.array(self.labels)[periods]

    def parameter_count(self, per_regime: int) -> int:
        """The parameters of all the regimes together. A shared one counts once."""
        own = per_regime - len(self.shared)
        return own * len(self.regimes) + len(self.shared)


def layouts(
    regimes: object, fitted: list[int], shareable: Sequence[str] = ("a", "b", "sd")
) -> list[list[RegimeLayout]]:
    """The layouts that the argument `regimes` of a fit describes.

    There is a list for each pattern of labels, with a layout for each choice of the break years.
    `shareable` are the parameters that the regimes may have in common.
    """
    if regimes is None:
        return [[RegimeLayout()]]
    if not isinstance(regimes, Mapping):
        raise InputError(f"found {regimes!r}, expected a table such as {{ breaks = [1976, 1988] }}")
    given = overrides.changed(dict.fromkeys(KEYS), regimes)
    choices = _choices_of_breaks(given["breaks"], fitted)
    shared = _shared_parameters(given["shared"], shareable)
    patterns = []
    for labels in _patterns_of_labels(given["labels"], periods=len(choices[0]) + 1):
        future = future_label(given["future"], labels, "future")
        pattern = [_layout(breaks, labels, future, shared) for breaks in choices]
        patterns.append(list(dict.fromkeys(pattern)))
    return patterns


def future_label(label: object, labels: tuple[str, ...], key: str) -> str:
    """The label of the regime to project, which is by default that of the last period.

    A pattern with one regime has no other future, whatever is asked.
    """
    if isinstance(label, Mapping):
        raise InputError("is a mix of regimes, which needs method = 'bayes'", key)
    if label is None or len(set(labels)) == 1:
        return labels[-1]
    if not isinstance(label, str) or label not in labels:
        problem = f"found {label!r}, which is not a label of {list(labels)}"
        raise InputError(f"{problem}; {suggest(label, dict.fromkeys(labels))}", key)
    return label


def with_enough_years(
    pattern: list[RegimeLayout], fitted: list[int], per_regime: int
) -> list[RegimeLayout]:
    """The layouts in which each regime has more years than its `per_regime` parameters.

    It warns if it leaves some out, and refuses if none is left.
    """
    calendar = np.array(fitted)
    shortages = {}
    for layout in pattern:
        regime_of_year = layout.regime_of(calendar)
        for regime in layout.regimes:
            own = calendar[regime_of_year == regime]
            if len(own) <= per_regime:
                shortages[layout] = (
                    f"the breaks {list(layout.breaks)} leave the regime '{regime}' {len(own)} "
                    f"years ({years.describe(own) or 'none'}), expected at least {per_regime + 1}"
                )
    if len(shortages) == len(pattern):
        raise InputError(shortages[pattern[0]], "regimes.breaks")
    if shortages:
        first = next(iter(shortages.values()))
        warn(f"{len(shortages)} combinations of breaks are left out; for one, {first}.")
    return [layout for layout in pattern if layout not in shortages]


def _choices_of_breaks(breaks: Years | None, fitted: list[int]) -> list[tuple[int, ...]]:
    """Every way to take one year from each item of `breaks`, each later than the one before."""
    if breaks is None:
        raise InputError("is missing; give the first year of each new period", "breaks")
    items = checks.listed(breaks, "breaks")
    ranges = [years.select(item, "breaks", fitted[0] + 1, fitted[-1]) for item in items]
    count = math.prod(map(len, ranges))
    if count > limits.BREAK_COMBINATIONS:
        problem = f"found {count:,} combinations, expected at most {limits.BREAK_COMBINATIONS:,}"
        raise InputError(problem, "breaks")
    choices = [choice for choice in itertools.product(*ranges) if _is_rising(choice)]
    if not choices:
        raise InputError(f"found {breaks}, expected each break later than the one before", "breaks")
    return choices


def _is_rising(breaks: tuple[int, ...]) -> bool:
    return all(earlier < later for earlier, later in itertools.pairwise(breaks))


def _patterns_of_labels(labels: object, periods: int) -> list[tuple[str, ...]]:
    """`labels` is one pattern, or a list of them. By default the periods are numbered from 1."""
    if labels is None:
        return [tuple(str(number) for number in range(1, periods + 1))]
    items = checks.listed(labels, "labels")
    if not all(map(checks.is_list, items)):
        items = [items]
    patterns = [tuple(item) for item in items]
    for pattern in patterns:
        are_names = all(isinstance(label, str) and label.strip() for label in pattern)
        if len(pattern) != periods or not are_names:
            expected = f"{periods} names in quotes, one for each period"
            raise InputError(f"found {list(pattern)}, expected {expected}", "labels")
    return checks.distinct(patterns, "labels")


def _shared_parameters(names: object, shareable: Sequence[str]) -> tuple[str, ...]:
    if not names:
        return ()
    shared = [checks.choice(name, "shared", shareable) for name in checks.listed(names, "shared")]
    checks.distinct(shared, "shared")
    if len(shared) == len(shareable):
        problem = "found every parameter, which leaves the regimes nothing of their own"
        raise InputError(problem, "shared")
    return tuple(shared)


def _layout(
    breaks: tuple[int, ...], labels: tuple[str, ...], future: str, shared: tuple[str, ...]
) -> RegimeLayout:
    """The layout without any break that lies between two periods of one regime."""
    kept_breaks = []
    kept_labels = [labels[0]]
    for year, label in zip(breaks, labels[1:], strict=True):
        if label != kept_labels[-1]:
            kept_breaks.append(year)
            kept_labels.append(label)
    return RegimeLayout(tuple(kept_breaks), tuple(kept_labels), future, shared)
