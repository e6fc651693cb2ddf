"""What is done with the totals that a file states beside its matrices."""

from dataclasses import dataclass, field, replace

import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._base.years import describe
from jaxfish._stock.assessed import AssessedStock, up_to
from jaxfish._stock.comparison import Comparison, compare_tables
from jaxfish._stock.detection import reproduces_catch
from jaxfish._stock.spawning_time import SpawningShares, explaining_shares

_MOST_TABLES_TRIED = 3  # the tables of the SSB for which shares before spawning are sought
_UNRELATED = 0.5  # the shape difference beyond which a series is no SSB of this assessment
_CLEARLY_CLOSER = 2.0  # times less shape difference, for a series to be read as listed late
_USUAL_CATCH_DIFFERENCE = 0.02  # the most that the median year's catch may differ by
_WORST_CATCH_DIFFERENCE = 0.05  # the most that any year's may


@dataclass(frozen=True)
class Stated:
    """The yearly totals that a file states.

    Attributes:
        ssb: Each of its tables of the SSB, in any power of ten of the matrices' unit.
        catch: The same for the catch in weight.
        released: The hatchery fish among the recruits, in the unit of the numbers.
    """

    ssb: list[pd.Series] = field(default_factory=list)
    catch: list[pd.Series] = field(default_factory=list)
    released: pd.Series | None = None


def with_stated_totals(
    stock: AssessedStock, stated: Stated, *, has_shares: bool, has_past_maturity: bool
) -> AssessedStock:
    """The stock in line with its file's totals. A warning says what differs and what is used.

    `has_shares` is whether the file or the user gave the shares of mortality before spawning.
    `has_past_maturity` is false if the maturity is only the one that the file has for the future.
    """
    if not has_past_maturity:
        stock = _with_future_maturity(stock, stated.ssb, has_shares)
    elif stated.ssb:
        stock = _with_stated_ssb(stock, stated.ssb, has_shares)
    if stated.catch:
        _warn_if_catch_differs(stated.catch, stock)
    if stated.released is not None:
        stock = _with_releases(stock, stated.released)
    return stock


def _with_future_maturity(
    stock: AssessedStock, tables: list[pd.Series], has_shares: bool
) -> AssessedStock:
    """The stock with the file's own SSB, which a maturity of the future need not reproduce."""
    found = "The file gives the maturity only for the future."
    comparisons = compare_tables(tables, stock.history["ssb"])
    if not comparisons or comparisons[0].shape_difference >= _UNRELATED:
        warn(
            f"{found} It has no SSB that can be used, so the past SSB is computed with that "
            "maturity too. If the maturity has changed, add it to the file by year."
        )
        return _with_stated_ssb(stock, tables, has_shares)
    nearest = comparisons[0]
    difference = ""
    if not nearest.agrees:
        shares = explaining_shares(nearest, stock.all_ages)
        if shares is None:
            difference = f" The SSB of that maturity differs from it {nearest.describe_worst()}."
        else:
            stock = _with_found_shares(stock, nearest, shares, has_shares)
    warn(
        f"{found} The projections and the past %SPR use it, but the past SSB is the file's own."
        f"{difference}"
    )
    return replace(stock, ssb=nearest.stated_for_all_years(stock.ssb))


def _with_stated_ssb(
    stock: AssessedStock, tables: list[pd.Series], has_shares: bool
) -> AssessedStock:
    ours = stock.history["ssb"]
    comparisons = compare_tables(tables, ours)
    # Beside each year's recruits, a table may list the SSB of their parents.
    lagged = compare_tables(tables, ours, lag=stock.recruit_age) if stock.recruit_age else []
    if not comparisons or any(each.agrees for each in comparisons + lagged):
        return stock

    for comparison in comparisons[:_MOST_TABLES_TRIED] + lagged[:1]:
        shares = explaining_shares(comparison, stock.all_ages)
        if shares is not None:
            return _with_found_shares(stock, comparison, shares, has_shares)

    nearest = comparisons[0]
    if lagged and _CLEARLY_CLOSER * lagged[0].shape_difference < nearest.shape_difference:
        nearest = lagged[0]
    return _with_unexplained_ssb(stock, nearest)


def _with_found_shares(
    stock: AssessedStock, comparison: Comparison, shares: SpawningShares, has_shares: bool
) -> AssessedStock:
    keys = "stock.m_before_spawning and stock.f_before_spawning"
    finding = (
        f"{_describe_ssb_difference(comparison)} It is the SSB after {shares.m:g} of the year's M "
        f"and {shares.f:g} of its F"
    )
    if has_shares:
        warn(f"{finding}, but the shares that were given are used. Check {keys}.")
        return stock
    warn(f"{finding}, so those shares are used, in the projections too. {keys} set them.")
    return stock.with_shares(shares)


def _with_unexplained_ssb(stock: AssessedStock, comparison: Comparison) -> AssessedStock:
    difference = _describe_ssb_difference(comparison)
    if comparison.shape_difference >= _UNRELATED:
        warn(
            f"{difference} The two are so unlike that it is not used. Check that it belongs to "
            "this assessment."
        )
        return stock
    gaps = stock.history.index.difference(comparison.stated.index)
    in_gaps = f" (for {describe(gaps)}, ours on its scale)" if len(gaps) else ""
    warn(
        f"{difference} No share of mortality before spawning explains that. The history, the Kobe "
        f"plot and the fit take the file's SSB{in_gaps}, but projections compute theirs from "
        "weight and maturity: check that biology.weight and biology.maturity give an SSB of the "
        "same kind."
    )
    return replace(stock, ssb=comparison.stated_for_all_years(stock.ssb))


def _describe_ssb_difference(comparison: Comparison) -> str:
    late = ", taken as that of the parents of each year's recruits," if comparison.lag else ""
    return (
        f"The file's own SSB{late} differs from the one that its matrices give, "
        f"{comparison.describe_worst()}."
    )


def _warn_if_catch_differs(tables: list[pd.Series], stock: AssessedStock) -> None:
    """Set the stated catch beside ours; or, if a model fits that only roughly, the observed one."""
    difference = _describe_catch_difference(tables, stock.history["catch"])
    if difference is None:
        return
    assessed = up_to(stock.all_ages, stock.last_year)
    if "catch" not in assessed or reproduces_catch(assessed, stock.equation):
        warn(
            "The file's own total catch differs from the one that its numbers, F and catch weights "
            f"give, {difference}. Ours is used, so the ABC is in those weights too. Check the "
            "catch weights and stock.catch_equation."
        )
        return
    observed = (assessed["catch"] * assessed["catch_weight"]).sum(skipna=False)
    difference = _describe_catch_difference(tables, observed)
    if difference is not None:
        warn(
            "The file's own total catch differs from the one that its catch at age and catch "
            f"weights give, {difference}. The ABC is in those weights. Check them, and whether "
            "only one of the two catches includes discards."
        )


def _describe_catch_difference(tables: list[pd.Series], ours: pd.Series) -> str | None:
    """The difference of the nearest table, or None if any is near enough."""
    comparisons = compare_tables(tables, ours)
    for each in comparisons:
        usually_agrees = each.differences.median() <= _USUAL_CATCH_DIFFERENCE
        if usually_agrees and each.differences.max() <= _WORST_CATCH_DIFFERENCE:
            return None
    if not comparisons:
        return None
    nearest = comparisons[0]
    years = describe(nearest.stated.index[nearest.differences > _USUAL_CATCH_DIFFERENCE])
    return f"{nearest.describe_worst()}; it does so in {years}"


def _with_releases(stock: AssessedStock, released: pd.Series) -> AssessedStock:
    released = released.reindex(stock.released.index).fillna(0)
    assessed = released.loc[: stock.last_year]
    if assessed.any():
        percent = 100 * assessed.sum() / max(stock.history["recruits"].sum(), 1e-300)
        years = describe(assessed.index[assessed > 0])
        warn(
            f"Hatchery fish make up {percent:.3g} % of the recruits (released in {years}). Curves "
            "are fitted to the wild recruits alone. Future releases are only those that "
            "recruitment.stocking sets."
        )
    return replace(stock, released=released)
