"""The totals that a file states beside its matrices, set against those that we compute from the matrices."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxfish._base.display import short
from jaxfish._base.errors import warn
from jaxfish._base.years import describe
from jaxfish._stock.assessed import AssessedStock

_FEWEST_YEARS = 3  # that a total must share with the assessment to be compared
_AGREES = 0.01  # beyond the rounding of the total: the matrices are rounded too
_CATCH_USUALLY, _CATCH_AT_MOST = (
    0.02,
    0.05,
)  # differences that a catch may have: the median, and in any one year
_SAME_UNIT = 6.0  # a ratio within this is a difference, and one beyond it another unit
_UNLIKE = 0.5  # the sd of log ratios beyond which a series is no SSB of this assessment
_CLEARLY = 2.0  # times more alike, for a series to be read as listed late
_MOST_TRIED = 3  # tables for which shares are sought
_POWERS = 10.0 ** np.arange(-9, 10)

Shares = tuple[float, float]  # of M and of F before spawning


@dataclass(frozen=True)
class Stated:
    """By year. A file may have several tables of a total, in any power of ten of the matrices' unit."""

    ssb: list[pd.Series] = field(default_factory=list)
    catch: list[pd.Series] = field(default_factory=list)
    released: pd.Series | None = (
        None  # hatchery fish among the recruits, in the unit of the numbers
    )


@dataclass(frozen=True)
class Comparison:
    """A stated total beside ours, in our unit, for the years in which both are above 0."""

    stated: pd.Series
    ours: pd.Series
    rounding: pd.Series  # half a step of each stated figure's last digit
    lag: int = 0  # the years by which the file lists each figure late

    @classmethod
    def of(cls, stated: pd.Series, ours: pd.Series, lag: int = 0) -> "Comparison":
        stated = stated.set_axis(stated.index - lag)
        years = stated.index[stated > 0].intersection(ours.index[ours > 0]).sort_values()
        stated, ours = stated[years], ours[years]
        unit = _unit_of(ours.sum() / stated.sum()) if len(years) else 1.0
        return cls(stated * unit, ours, _rounding(stated) * unit, lag)

    @classmethod
    def all_of(
        cls, tables: Iterable[pd.Series], ours: pd.Series, lag: int = 0
    ) -> list["Comparison"]:
        """Of the tables that cover at least half as many years as any, the nearest to ours first."""
        comparisons = [cls.of(table, ours, lag) for table in tables]
        fewest = max([_FEWEST_YEARS, *(len(each.ours) / 2 for each in comparisons)])
        long_enough = [each for each in comparisons if len(each.ours) >= fewest]
        return sorted(long_enough, key=lambda each: each.differences.mean())

    @property
    def differences(self) -> pd.Series:
        """As shares of the stated total, less what its rounding explains."""
        return ((self.ours - self.stated).abs() - self.rounding).clip(lower=0) / self.stated

    @property
    def agrees(self) -> bool:
        return bool(self.differences.max() <= _AGREES)

    @property
    def unlikeness(self) -> float:
        """Of the two series' shapes, whatever their scales."""
        return float(np.log(self.stated / self.ours).std())

    def for_all_years(self, ours: pd.Series) -> pd.Series:
        """The stated total. Where it has a gap, ours is scaled as in the nearest years, so that nothing jumps."""
        ratios = (self.stated / self.ours).reindex(ours.index).interpolate(limit_direction="both")
        return self.stated.reindex(ours.index).fillna(ours * ratios)

    def describe_worst(self) -> str:
        year = self.stated.index[int(self.differences.argmax())]
        stated, ours = float(self.stated[year]), float(self.ours[year])
        share = abs(ours / stated - 1)
        return f"by up to {100 * share:.0f} % (in {year} it is {short(stated)}, and ours {short(ours)})"


def _unit_of(ratio: float) -> float:
    return 1.0 if 1 / _SAME_UNIT < ratio < _SAME_UNIT else float(10 ** np.round(np.log10(ratio)))


def _rounding(values: pd.Series) -> pd.Series:
    """Figures may be rounded to a common step, or to a number of significant digits."""

    def is_rounded_to(steps: pd.Series) -> bool:
        return np.allclose(values / steps, (values / steps).round(), rtol=1e-12, atol=0)

    leading = 10 ** np.floor(np.log10(values))
    common = (0 * values + 10.0**power for power in range(6, -4, -1))
    significant = (leading / 10**digits for digits in range(1, 3))
    by_step, by_digits = (
        next(filter(is_rounded_to, steps), 0 * values) for steps in (common, significant)
    )
    return by_step.clip(lower=by_digits) / 2


def _explaining_shares(
    comparison: Comparison, ssb_at: Callable[[Shares], pd.Series]
) -> Shares | None:
    """The shares of M and F before spawning at which our SSB is the stated one, if there are any.

    The simplest explanation comes first: none, one share for both, one for M alone, and then one for each.
    """
    from scipy.optimize import least_squares

    stated = comparison.stated
    precision = _AGREES / (_AGREES + comparison.rounding / stated)
    latest, earliest = (ssb_at(shares)[stated.index] for shares in ((1.0, 1.0), (0.0, 0.0)))
    least, most = (latest / stated).median() / 2, (earliest / stated).median() * 2
    units = sorted(
        (unit for unit in _POWERS if least <= unit <= most), key=lambda unit: abs(np.log(unit))
    )

    def fitted(pattern: np.ndarray, unit: float) -> Shares:
        def misfit(values: np.ndarray) -> np.ndarray:
            ssb = ssb_at(tuple(values @ pattern))[stated.index]
            return (np.log(ssb / (unit * stated)) * precision).to_numpy()

        values = least_squares(
            misfit, np.full(len(pattern), 0.5), bounds=(0, 1), gtol=None, xtol=1e-10
        ).x
        m_share, f_share = (values @ pattern).round(4).tolist()
        return m_share, f_share

    def excess(shares: Shares, unit: float) -> float:
        return Comparison(
            unit * stated, ssb_at(shares)[stated.index], unit * comparison.rounding
        ).differences.max()

    found = []
    for unit in units:
        patterns = np.ones((1, 2)), np.array([[1.0, 0.0]]), np.eye(2)
        for shares in ((0.0, 0.0), *(fitted(pattern, unit) for pattern in patterns)):
            found.append((shares, excess(shares, unit)))
    best = min((misfit for _, misfit in found), default=np.inf)
    good_enough = min(_AGREES, 2 * best + 1e-4)
    return next((shares for shares, misfit in found if misfit <= good_enough), None)


def reconcile(stock: AssessedStock, stated: Stated, *, has_shares: bool) -> None:
    """Bring a stock that has just been read into line with its file's totals, and say how.

    `has_shares` is whether the file or the user gave the shares of mortality before spawning.
    """
    if stated.ssb:
        _reconcile_ssb(stock, stated.ssb, has_shares)
    if stated.catch:
        _check_catch(stated.catch, stock.history["catch"])
    if stated.released is not None:
        _set_released_apart(stock, stated.released)


def _reconcile_ssb(stock: AssessedStock, tables: list[pd.Series], has_shares: bool) -> None:
    comparisons = Comparison.all_of(tables, stock.history["ssb"])
    # Beside recruits, a table may give the SSB of their parents.
    lagged = (
        Comparison.all_of(tables, stock.history["ssb"], stock.recruit_age)
        if stock.recruit_age
        else []
    )
    if not comparisons or any(each.agrees for each in comparisons + lagged):
        return
    for comparison in comparisons[:_MOST_TRIED] + lagged[:1]:
        if (shares := _explaining_shares(comparison, stock.ssb_with)) is not None:
            _use_shares(stock, comparison, shares, has_shares)
            return
    is_late = bool(lagged) and _CLEARLY * lagged[0].unlikeness < comparisons[0].unlikeness
    _use_stated_ssb(stock, lagged[0] if is_late else comparisons[0])


def _ssb_differs(comparison: Comparison) -> str:
    late = ", taken as that of the parents of each year's recruits," if comparison.lag else ""
    return f"The file's own SSB{late} differs from the one that its matrices give, {comparison.describe_worst()}."


def _use_shares(
    stock: AssessedStock, comparison: Comparison, shares: Shares, has_shares: bool
) -> None:
    keys = "stock.m_before_spawning and stock.f_before_spawning"
    found = f"{_ssb_differs(comparison)} It is the SSB after {shares[0]:g} of the year's M and {shares[1]:g} of its F"
    if has_shares:
        warn(f"{found}, but the shares that were given are used. Check {keys}.")
    else:
        stock.adopt(shares=shares)
        warn(f"{found}, so those shares are used, in the projections too. {keys} set them.")


def _use_stated_ssb(stock: AssessedStock, comparison: Comparison) -> None:
    differs = _ssb_differs(comparison)
    if comparison.unlikeness >= _UNLIKE:
        warn(
            f"{differs} The two are so unlike that it is not used. Check that it belongs to this assessment."
        )
        return
    gaps = stock.history.index.difference(comparison.stated.index)
    scaled = f" (for {describe(gaps)}, ours on its scale)" if len(gaps) else ""
    stock.adopt(ssb=comparison.for_all_years(stock.ssb))
    warn(
        f"{differs} No share of mortality before spawning explains that. The history, the Kobe plot and the fit take "
        f"the file's SSB{scaled}, but projections compute theirs from weight and maturity: check that biology.weight "
        "and biology.maturity give an SSB of the same kind."
    )


def _set_released_apart(stock: AssessedStock, released: pd.Series) -> None:
    stock.adopt(released=released)
    recruits = stock.history["recruits"]
    released = released.reindex(recruits.index).fillna(0)
    if released.any():
        warn(
            f"Hatchery fish make up {100 * released.sum() / max(recruits.sum(), 1e-300):.3g} % of the recruits "
            f"(released in {describe(released.index[released > 0])}). Curves are fitted to the wild recruits alone, "
            "and the reference points and projections assume no further releases. recruitment.fixed can set the "
            "total of a future year."
        )


def _check_catch(tables: list[pd.Series], ours: pd.Series) -> None:
    comparisons = Comparison.all_of(tables, ours)
    if not comparisons:
        return
    comparison = comparisons[0]
    differences = comparison.differences
    if differences.median() > _CATCH_USUALLY or differences.max() > _CATCH_AT_MOST:
        years = describe(differences.index[differences > _CATCH_USUALLY])
        warn(
            f"The file's own total catch differs from the one that its numbers, F and catch weights give, "
            f"{comparison.describe_worst()}; it does so in {years}. Ours is used, so the ABC is in those weights too. "
            "Check the catch weights and stock.catch_equation."
        )
