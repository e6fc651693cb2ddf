"""A yearly total that a file states, set beside the one that its matrices give."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base.display import short

AGREEMENT = 0.01  # a relative difference that the rounding of the matrices can explain
_FEWEST_YEARS = 3  # that a total must share with the assessment to be compared
_SAME_UNIT = 6.0  # a ratio within this is a difference, and one beyond it is another unit


@dataclass(frozen=True)
class Comparison:
    """A stated total beside ours, in our unit, for the years in which both are above 0.

    Attributes:
        stated: The file's figures.
        ours: Those that the matrices give.
        rounding: Half a step of each stated figure's last digit.
        lag: The years by which the file lists each figure late.
    """

    stated: pd.Series
    ours: pd.Series
    rounding: pd.Series
    lag: int = 0

    @classmethod
    def of(cls, stated: pd.Series, ours: pd.Series, lag: int = 0) -> "Comparison":
        """From a total in any power of ten of our unit."""
        stated = stated.set_axis(stated.index - lag)
        stated = stated[np.isfinite(stated) & ~stated.index.duplicated()]
        years = stated.index[stated > 0].intersection(ours.index[ours > 0]).sort_values()
        stated = stated[years]
        ours = ours[years]
        unit = _unit_of(ours.sum() / stated.sum()) if len(years) else 1.0
        return cls(stated * unit, ours, _rounding_of(stated) * unit, lag)

    @property
    def differences(self) -> pd.Series:
        """Each year's difference beyond what rounding explains, as a share of the stated total."""
        unexplained = (self.ours - self.stated).abs() - self.rounding
        return unexplained.clip(lower=0) / self.stated

    @property
    def agrees(self) -> bool:
        return bool(self.differences.max() <= AGREEMENT)

    @property
    def shape_difference(self) -> float:
        """How unlike the two series are, whatever their scales: the sd of their log ratios."""
        return float((np.log(self.stated) - np.log(self.ours)).std())

    def stated_for_all_years(self, ours: pd.Series) -> pd.Series:
        """The stated total in every year of `ours`.

        Where it has a gap, ours is scaled as in the nearest years, so that nothing jumps.
        """
        ratios = (self.stated / self.ours).reindex(ours.index).interpolate(limit_direction="both")
        return self.stated.reindex(ours.index).fillna(ours * ratios)

    def describe_worst(self) -> str:
        """The largest difference, to follow "differs" in a message."""
        year = self.stated.index[int(self.differences.argmax())]
        stated = float(self.stated[year])
        ours = float(self.ours[year])
        percent = 100 * abs(ours / stated - 1)
        figures = f"in {year} it is {short(stated)}, and ours {short(ours)}"
        return f"by up to {percent:.0f} % ({figures})"


def compare_tables(tables: Iterable[pd.Series], ours: pd.Series, lag: int = 0) -> list[Comparison]:
    """A comparison for each of a file's tables of a total, the nearest to ours first.

    A table is left out if it covers fewer than half as many years as the longest. A table's
    rounding counts against it, so of two that give the same series, the finer comes first.
    """
    comparisons = [Comparison.of(table, ours, lag) for table in tables]
    longest = max((len(each.ours) for each in comparisons), default=0)
    fewest = max(_FEWEST_YEARS, longest / 2)
    long_enough = [each for each in comparisons if len(each.ours) >= fewest]

    def most_difference(each: Comparison) -> float:
        return (each.differences + 2 * each.rounding / each.stated).mean()

    return sorted(long_enough, key=most_difference)


def _unit_of(ratio: float) -> float:
    """The power of ten that turns the stated figures into our unit, given ours over theirs."""
    if 1 / _SAME_UNIT < ratio < _SAME_UNIT:
        return 1.0
    return float(10 ** np.round(np.log10(ratio)))


def _rounding_of(values: pd.Series) -> pd.Series:
    """Half a step of each figure's last digit.

    Figures may be rounded to a common step, or to two or three significant digits.
    """
    first_digit = 10 ** np.floor(np.log10(values))
    last_digits = [first_digit / 10, first_digit / 100]
    last_digit = next((each for each in last_digits if _are_whole(values / each)), 0 * values)
    return last_digit.clip(lower=common_step(values.to_numpy())) / 2


def common_step(values: np.ndarray) -> float:
    """The largest power of ten to which all the figures are rounded, or 0 if they are not."""
    steps = (10.0**power for power in range(6, -4, -1))
    return next((step for step in steps if _are_whole(values / step)), 0.0)


def _are_whole(counts: pd.Series | np.ndarray) -> bool:
    return bool(np.allclose(counts, counts.round(), rtol=1e-12, atol=0))
