"""From the matrices that a user gives to an `AssessedStock`, step by step."""

from collections.abc import Mapping

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import warn
from jaxfish._stock import placeholders
from jaxfish._stock.assessed import AssessedStock, spawning_biomass, up_to
from jaxfish._stock.detection import find_equation, find_plus_group
from jaxfish._stock.last_year import find_last_year
from jaxfish._stock.mortality import BEFORE_SPAWNING, CatchEquation, TimedPope
from jaxfish._stock.plus_group import cut_at_age, fill_blank_ages, oldest_ages
from jaxfish._stock.units import Units
from jaxfish._stock.validation import Matrices, aligned, check_cells

_NOTABLE_SHARE_OF_SSB = 1e-3


def build_stock(
    given: Mapping[str, object],
    *,
    catch_equation: CatchEquation | None,
    plus_group: bool | None,
    last_year: int | None,
    units: Mapping[str, str | None] | None,
) -> AssessedStock:
    """Check an assessment, detect the settings that are None, and warn of what is doubtful.

    `given` holds the matrices by their names in `Stock`, without those that were left out. The
    other arguments are those of `Stock`.
    """
    settings = {"catch_equation": catch_equation, "plus_group": plus_group, "last_year": last_year}
    detected = frozenset(name for name, value in settings.items() if value is None)

    # Bring the matrices to one shape, and check their cells.
    matrices = aligned(given)
    oldest_age = oldest_ages(matrices)
    years = range(oldest_age.index[0], oldest_age.index[-1] + 1)
    matrices = fill_blank_ages(matrices, oldest_age)
    matrices = placeholders.fill_unfished_cells(matrices)
    last_year = _last_year(last_year, matrices, years)
    for name, matrix in matrices.items():
        check_cells(matrix, name, last_year)
    matrices = _with_defaults(matrices)

    # Deal with the zeros that stand for no value.
    unknown = placeholders.find_unknown(matrices)
    placeholders.warn_of_unknown(
        matrices, unknown, last_year, has_catch_weights="catch_weight" in given
    )
    placeholders.warn_of_contradicted(matrices, oldest_age.loc[:last_year])
    all_ages = placeholders.interpolate_unknown(matrices, unknown)

    # Settle how the assessment was made.
    checked_units = Units.of(units)
    assessed = up_to(all_ages, last_year)
    equation = find_equation(assessed, catch_equation)
    plus_group = find_plus_group(assessed, oldest_age.loc[:last_year], plus_group)

    # Projections go on with the ages of the last year.
    final = cut_at_age(all_ages, oldest_age[last_year], plus_group)
    ages = final["numbers"].index
    stock = AssessedStock(
        **final,
        ages=range(ages[0], ages[-1] + 1),
        years=years,
        last_year=last_year,
        catch_equation="pope" if isinstance(equation, TimedPope) else equation,
        equation=equation,
        plus_group=plus_group,
        detected=detected,
        units=checked_units,
        all_ages=all_ages,
        oldest_age=oldest_age,
        unknown=unknown,
        ssb=spawning_biomass(all_ages, *(all_ages[name] for name in BEFORE_SPAWNING)),
        released=pd.Series(0.0, oldest_age.index),
        as_built={name: final[name].copy() for name in final if name not in BEFORE_SPAWNING},
    )
    _warn_of_mature_recruits(stock)
    return stock


def _last_year(given: int | None, matrices: Matrices, years: range) -> int:
    if given is None:
        return find_last_year(matrices)
    return checks.integer(given, "last_year", at_least=years[1], at_most=years[-1])


def _with_defaults(matrices: Matrices) -> Matrices:
    """The matrices with catch weights and both shares before spawning, given or not."""
    complete = dict(matrices)
    complete["catch_weight"] = placeholders.catch_weight_of(matrices)
    numbers = matrices["numbers"]
    for name in BEFORE_SPAWNING:
        complete.setdefault(name, pd.DataFrame(0.0, numbers.index, numbers.columns))
    return complete


def _warn_of_mature_recruits(stock: AssessedStock) -> None:
    if stock.recruit_age > 0:
        return
    ignored = (stock.numbers * stock.weight * stock.maturity).loc[0, : stock.last_year]
    ssb = stock.ssb.loc[: stock.last_year]
    if (ignored > _NOTABLE_SHARE_OF_SSB * ssb).any():
        percent = 100 * ignored.sum() / max(ssb.sum(), 1e-300)
        warn(
            f"The maturity of age 0, up to {stock.maturity.loc[0].max():.3g}, is ignored: those "
            f"fish are the offspring of the year's SSB. They would add {percent:.2g} % to it. Set "
            "their maturity to 0; or, if they come from the SSB of the year before, number the "
            "ages from 1."
        )
