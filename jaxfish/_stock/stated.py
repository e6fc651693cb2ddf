"""The totals that a file states beside its matrices, set against those that we compute from the matrices."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxfish._base.display import short
from jaxfish._base.errors import warn
from jaxfish._base.years import describe
from jaxfish._stock.stock import Stock

_FEWEST_YEARS = 3  # that a total must share with the assessment to be compared
_AGREES = 0.01  # beyond the rounding of the total: the matrices are rounded too
_CATCH_USUALLY, _CATCH_AT_MOST = 0.02, 0.05  # differences that a catch may have: the median, and in any one year
_SAME_UNIT = 6.0  # a ratio within this is a difference, and one beyond it another unit
_UNLIKE = 0.5  # the sd of log ratios beyond which a series is no SSB of this assessment
_POWERS = 10.0 ** np.arange(-9, 10)

Shares = tuple[float, float]  # of M and of F before spawning


@dataclass(frozen=True)
class Stated:
    """By year. A file may have several tables of a total, in any power of ten of the matrices' unit."""

    ssb: list[pd.Series] = field(default_factory=list)
    catch: list[pd.Series] = field(default_factory=list)
    released: pd.Series | None = None  # hatchery fish among the recruits, in the unit of the numbers


@dataclass(frozen=True)
class Comparison:
    """A stated total beside ours, in our unit, for the years in which both are above 0."""

    stated: pd.Series
    ours: pd.Series
    rounding: float  # half a step of the stated total's last digit

    @classmethod
    def of(cls, stated: pd.Series, ours: pd.Series) -> "Comparison":
        years = stated.index[stated > 0].intersection(ours.index[ours > 0])
        stated, ours = stated[years], ours[years]
        unit = _unit_of(float((ours / stated).median())) if len(years) else 1.0
        return cls(stated * unit, ours, _rounding(stated.to_numpy()) * unit)

    @classmethod
    def best(cls, tables: Iterable[pd.Series], ours: pd.Series) -> "Comparison | None":
        """Of the tables that cover at least half as many years as any, the nearest to ours."""
        comparisons = [cls.of(table, ours) for table in tables]
        fewest = max([_FEWEST_YEARS, *(len(each.ours) / 2 for each in comparisons)])
        long_enough = [each for each in comparisons if len(each.ours) >= fewest]
        return min(long_enough, key=lambda each: each.differences.mean(), default=None)

    @property
    def differences(self) -> pd.Series:
        """As shares of the stated total, less what its rounding explains."""
        return ((self.ours - self.stated).abs() - self.rounding).clip(lower=0) / self.stated

    @property
    def agrees(self) -> bool:
        return bool(self.differences.max() <= _AGREES)

    @property
    def is_alike(self) -> bool:
        return bool(np.log(self.stated / self.ours).std() < _UNLIKE)

    def describe_worst(self) -> str:
        year = self.stated.index[int(self.differences.argmax())]
        stated, ours = float(self.stated[year]), float(self.ours[year])
        share = abs(ours / stated - 1)
        return f"by up to {100 * share:.0f} % (in {year} it is {short(stated)}, and ours {short(ours)})"


def _unit_of(ratio: float) -> float:
    return 1.0 if 1 / _SAME_UNIT < ratio < _SAME_UNIT else float(10 ** np.round(np.log10(ratio)))


def _rounding(values: np.ndarray) -> float:
    for decimals in range(4):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=0):
            return 0.5 * 10.0**-decimals
    return 0.0


def _explaining_shares(comparison: Comparison, ssb_at: Callable[[Shares], pd.Series]) -> Shares | None:
    """The shares of M and F before spawning at which our SSB is the stated one, if there are any.

    The simplest explanation comes first: none, one share for both, one for M alone, and then one for each.
    """
    from scipy.optimize import least_squares

    stated = comparison.stated
    latest, earliest = (ssb_at(shares)[stated.index] for shares in ((1.0, 1.0), (0.0, 0.0)))
    least, most = (latest / stated).median() / 2, (earliest / stated).median() * 2
    units = sorted((unit for unit in _POWERS if least <= unit <= most), key=lambda unit: abs(np.log(unit)))

    def fitted(pattern: np.ndarray, unit: float) -> Shares:
        def misfit(values: np.ndarray) -> np.ndarray:
            return np.log(ssb_at(tuple(values @ pattern))[stated.index].to_numpy() / (unit * stated.to_numpy()))

        values = least_squares(misfit, np.full(len(pattern), 0.5), bounds=(0, 1), gtol=None, xtol=1e-10).x
        m_share, f_share = (values @ pattern).round(4).tolist()
        return m_share, f_share

    def excess(shares: Shares, unit: float) -> float:
        return Comparison(unit * stated, ssb_at(shares)[stated.index], unit * comparison.rounding).differences.max()

    found = []
    for unit in units:
        patterns = np.ones((1, 2)), np.array([[1.0, 0.0]]), np.eye(2)
        for shares in ((0.0, 0.0), *(fitted(pattern, unit) for pattern in patterns)):
            found.append((shares, excess(shares, unit)))
    best = min((misfit for _, misfit in found), default=np.inf)
    good_enough = min(_AGREES, 2 * best + 1e-4)
    return next((shares for shares, misfit in found if misfit <= good_enough), None)


def reconcile(stock: Stock, stated: Stated, *, has_shares: bool) -> None:
    """Bring a stock that has just been read into line with its file's totals, and say how.

    `has_shares` is whether the file or the user gave the shares of mortality before spawning.
    """
    _reconcile_ssb(stock, stated.ssb, has_shares)
    _check_catch(stated.catch, stock.history["catch"])
    if stated.released is not None:
        _set_released_apart(stock, stated.released)


def _reconcile_ssb(stock: Stock, tables: list[pd.Series], has_shares: bool) -> None:
    # Beside recruits, a table gives the SSB of their parents.
    of_parents = [table.set_axis(table.index - stock.recruit_age) for table in tables if stock.recruit_age]
    comparison = Comparison.best([*tables, *of_parents], stock.history["ssb"])
    if comparison is None or comparison.agrees:
        return
    shares = _explaining_shares(comparison, stock._ssb_with)
    differs = f"The file's own SSB differs from the one that its matrices give, {comparison.describe_worst()}."
    keys = "stock.m_before_spawning and stock.f_before_spawning"
    if shares is not None:
        timing = f"It is the SSB after {shares[0]:g} of the year's M and {shares[1]:g} of its F"
        if has_shares:
            warn(f"{differs} {timing}, but the shares that were given are used. Check {keys}.")
        else:
            stock._adopt(shares=shares)
            warn(f"{differs} {timing}, so those shares are used, in the projections too. {keys} set them.")
    elif comparison.is_alike:
        stock._adopt(ssb=comparison.stated)
        warn(
            f"{differs} No share of mortality before spawning explains that. The history, the Kobe plot and the fit "
            f"take the file's SSB for {describe(comparison.stated.index)}, but projections compute theirs from weight "
            "and maturity: check that biology.weight and biology.maturity give an SSB of the same kind."
        )
    else:
        warn(f"{differs} The two are so unlike that it is not used. Check that it belongs to this assessment.")


def _set_released_apart(stock: Stock, released: pd.Series) -> None:
    stock._adopt(released=released)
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
    comparison = Comparison.best(tables, ours)
    if comparison is None:
        return
    differences = comparison.differences
    if differences.median() > _CATCH_USUALLY or differences.max() > _CATCH_AT_MOST:
        years = describe(differences.index[differences > _CATCH_USUALLY])
        warn(
            f"The file's own total catch differs from the one that its numbers, F and catch weights give, "
            f"{comparison.describe_worst()}; it does so in {years}. Ours is used, so the ABC is in those weights too. "
            "Check the catch weights and stock.catch_equation."
        )
