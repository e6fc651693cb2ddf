"""The hatchery fish or immigrants that a user says are among the assessed recruits."""

from dataclasses import replace

import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, within
from jaxfish._stock.assessed import AssessedStock

STOCKING_KEYS = ("released", "survival", "past", "in_reference_points")


def stocking_settings(stocking: object) -> dict:
    """The keys of `recruitment.stocking` that are set."""
    return checks.table(stocking, STOCKING_KEYS, "{ released = 300, survival = 0.1 }")


def past_releases(stocking: object, recruits: pd.Series) -> pd.Series:
    """`stocking.past` by year, checked against all the recruits of each year. It may be empty."""
    with within("stocking"):
        past = stocking_settings(stocking).get("past", {})
        calendar = range(recruits.index[0], recruits.index[-1] + 1)
        by_year = years.by_year(past, "past", calendar)
        if years.last_named(past, "past") > calendar[-1]:
            found = years.last_named(past, "past")
            advice = "future releases belong in `released`"
            raise InputError(
                f"found {found}, expected years up to {calendar[-1]}; {advice}", "past"
            )
        for year, value in by_year.items():
            released = checks.number(value, f"past.{year}", at_least=0)
            if released > 0 and released >= recruits.get(year, float("inf")):
                expected = f"fewer than all {short(recruits[year])} recruits of that year"
                problem = f"found {released:,.12g} released fish, expected {expected}"
                raise InputError(problem, f"past.{year}")
    return pd.Series(by_year, dtype=float)


def with_past_releases(stock: AssessedStock, stocking: object) -> AssessedStock:
    """The stock with `stocking.past` in place of its file's releases, in the years named."""
    past = past_releases(stocking, stock.all_ages["numbers"].iloc[0])
    if past.empty:
        return stock
    return replace(stock, released=past.reindex(stock.released.index).fillna(stock.released))
