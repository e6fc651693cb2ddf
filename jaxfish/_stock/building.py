"""From the matrices that a user gives to an `AssessedStock`, step by step."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._stock import detection, odd_cells, placeholders
from jaxfish._stock.assessed import AssessedStock, spawning_biomass, up_to
from jaxfish._stock.last_year import find_last_year
from jaxfish._stock.mortality import BEFORE_SPAWNING, CatchEquation, Equation, TimedPope
from jaxfish._stock.plus_group import cut_at_age, fill_blank_ages, oldest_ages
from jaxfish._stock.ranges import aligned, labelled_inputs, last_year_of_f, with_older_catch
from jaxfish._stock.units import Units
from jaxfish._stock.validation import SHARES, Matrices, check_cells, marks_plus_group

_NOTABLE_SHARE_OF_SSB = 1e-3


@dataclass(frozen=True)
class FormatTraits:
    """What the format of a file says about its matrices.

    Attributes:
        is_model_fit: They may be those of a statistical model, whose cohorts decline only roughly
            by F and M.
        has_spawning_output: The maturity is spawning output per weight, and may be above 1.
        is_own_analysis: They come from our own cohort analysis, so nothing is to be detected.
    """

    is_model_fit: bool = False
    has_spawning_output: bool = False
    is_own_analysis: bool = False


PLAIN_MATRICES = FormatTraits()


def build_stock(
    given: Mapping[str, object],
    *,
    catch_equation: CatchEquation | None = None,
    plus_group: bool | None = None,
    last_year: int | None = None,
    units: Mapping[str, str | None] | None = None,
    traits: FormatTraits = PLAIN_MATRICES,
) -> AssessedStock:
    """Check an assessment, detect the settings that are None, and warn of what is doubtful.

    `given` holds the matrices by their names in `Stock`, without those that were left out. The
    other arguments but `traits` are those of `Stock`.
    """
    inputs = labelled_inputs(given)
    matrices = aligned(inputs, last_year)
    last_age = matrices["numbers"].index[-1]
    if plus_group is None and any(marks_plus_group(each, last_age) for each in given.values()):
        plus_group = True
    settings = {"catch_equation": catch_equation, "plus_group": plus_group, "last_year": last_year}
    detected = frozenset(name for name, value in settings.items() if value is None)

    # Mend the cells whose meaning is known, and check all.
    shares = BEFORE_SPAWNING if traits.has_spawning_output else SHARES
    matrices = odd_cells.without_marks(matrices)
    matrices = odd_cells.with_shares_capped(matrices, shares)
    oldest_age = oldest_ages(matrices)
    years = range(oldest_age.index[0], oldest_age.index[-1] + 1)
    matrices = fill_blank_ages(matrices, oldest_age)
    matrices = placeholders.fill_unfished_cells(matrices)
    if last_year is None:
        last_year = find_last_year(matrices, last_year_of_f(inputs))
    last_year = checks.integer(last_year, "last_year", at_least=years[1], at_most=years[-1])
    had_gaps = [
        name for name, each in up_to(matrices, last_year).items() if each.isna().any(axis=None)
    ]
    matrices = odd_cells.with_unknown_weights(matrices, last_year)
    for name, matrix in matrices.items():
        check_cells(matrix, name, last_year, is_share=name in shares)
    if "catch" in matrices:
        catch = matrices["catch"].loc[:, :last_year]
        odd_cells.warn_of_unobserved_catch(catch, last_year_is_given="last_year" not in detected)
    matrices = _with_defaults(matrices)

    # Deal with the zeros that stand for no value.
    unknown = placeholders.find_unknown(matrices)
    placeholders.warn_of_unknown(
        matrices, unknown, last_year, has_catch_weights="catch_weight" in given, had_gaps=had_gaps
    )
    placeholders.warn_of_contradicted(matrices, oldest_age.loc[:last_year])
    all_ages = placeholders.interpolate_unknown(matrices, unknown)

    # Settle how the assessment was made.
    checked_units = Units.of(units)
    assessed = up_to(all_ages, last_year)
    assessed_oldest_age = oldest_age.loc[:last_year]
    found_plus_group = detection.Finding(bool(plus_group))
    if not traits.is_own_analysis:
        found_plus_group = detection.find_plus_group(assessed, assessed_oldest_age, plus_group)
    plus_group = found_plus_group.choice
    if plus_group:
        all_ages = with_older_catch(all_ages, inputs)
    if "catch" not in given and catch_equation is None and not traits.is_model_fit:
        problem = "is missing, and is needed to detect the catch equation; or set catch_equation"
        raise InputError(problem, "catch")
    found_equation: detection.Finding[Equation]
    if traits.is_own_analysis and catch_equation is not None:
        found_equation = detection.Finding(catch_equation)
    else:
        found_equation = detection.find_equation(up_to(all_ages, last_year), catch_equation)
        detection.warn_if_cohorts_differ(
            assessed, assessed_oldest_age, plus_group, is_model_fit=traits.is_model_fit
        )
    equation = found_equation.choice
    is_assumed = {
        "catch_equation": found_equation.is_assumed,
        "plus_group": found_plus_group.is_assumed,
    }
    detection.warn_if_weights_differ_in_unit(assessed)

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
        assumed=frozenset(name for name in is_assumed if is_assumed[name]),
        units=checked_units,
        all_ages=all_ages,
        oldest_age=oldest_age,
        unknown=unknown,
        ssb=spawning_biomass(all_ages, *(all_ages[name] for name in BEFORE_SPAWNING)),
        released=pd.Series(0.0, oldest_age.index),
        as_built={name: final[name].copy() for name in final if name not in BEFORE_SPAWNING},
        replicates=None,
    )
    _warn_of_mature_recruits(stock)
    return stock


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
