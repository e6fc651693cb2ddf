"""Brings an assessment's matrices to the same ages and years: those of its numbers and F."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe
from jaxfish._stock.validation import (
    MOST_ROUNDED_SHARE,
    SHARES,
    TRAITS_GIVEN_ONCE,
    Matrices,
    as_matrix,
    as_series_at_age,
)

_RESULTS = ("numbers", "fishing_mortality")
_OBSERVATIONS = ("catch", "catch_weight")  # a model estimates N and F also where it lacks these


def labelled_inputs(given: Mapping[str, object]) -> dict[str, object]:
    """What a user gave, with checked ages and years on each matrix and each Series by age."""
    inputs = {name: labelled_input(values, name) for name, values in given.items()}
    return inputs | _without_empty_edges([inputs[name] for name in _RESULTS])


def labelled_input(values: object, name: str) -> object:
    """One of the `labelled_inputs`."""
    if name not in TRAITS_GIVEN_ONCE or getattr(values, "ndim", 1) >= 2:
        return as_matrix(values, name)
    return as_series_at_age(values, name) if isinstance(values, pd.Series) else values


def _without_empty_edges(results: list[Any]) -> dict[str, object]:
    """The numbers and F without the outer ages and first years that only other matrices fill.

    One table for all matrices, such as a long one, has empty cells there.
    """
    numbers, f = results
    if not all(map(pd.Index.equals, numbers.axes, f.axes)):
        return {}
    is_filled = numbers.notna() | f.notna()
    has_age = is_filled.any(axis=1)
    ages = has_age.cummax() & has_age[::-1].cummax()[::-1]
    years = is_filled.any().cummax()
    if min(ages.sum(), years.sum()) < 2:
        return {}
    return {name: each.loc[ages, years] for name, each in zip(_RESULTS, results, strict=True)}


def aligned(inputs: Mapping[str, object], last_year: int | None) -> Matrices:
    """The `labelled_inputs` as matrices with the same ages and years.

    Ages that the numbers lack, and years before theirs, are cut off. A matrix may run on beyond the
    years of F, and the others are then empty in those years. A trait that is given once is repeated
    in every year.
    """
    matrices = {name: each for name, each in inputs.items() if isinstance(each, pd.DataFrame)}
    ages = matrices["numbers"].index
    first_year = int(matrices["numbers"].columns[0])
    last_needed = last_year_of_f(inputs)
    if isinstance(last_year, int | np.integer) and first_year < last_year < last_needed:
        last_needed = last_year
    needed = {name: matrix.loc[:, :last_needed] for name, matrix in matrices.items()}
    _check_axes(needed)

    latest = max(int(matrix.columns[-1]) for matrix in matrices.values())
    years = pd.Index(np.arange(first_year, latest + 1), name="year")
    for name, values in inputs.items():
        if name not in matrices:
            at_age = values_at_age(values, name, ages)
            matrices[name] = pd.DataFrame(dict.fromkeys(years, at_age), ages)
    _warn_of_cuts(inputs, ages, first_year)
    return {name: matrices[name].reindex(index=ages, columns=years) for name in inputs}


def last_year_of_f(inputs: Mapping[str, object]) -> int:
    return int(cast(pd.DataFrame, inputs["fishing_mortality"]).columns[-1])


def _check_axes(matrices: Matrices) -> None:
    """Refuse numbers and F with different ages or years, and a matrix that lacks some of theirs."""
    for axis, kind in enumerate(("ages", "years")):
        labels = {name: tuple(matrix.axes[axis]) for name, matrix in matrices.items()}
        if labels["numbers"] != labels["fishing_mortality"]:
            votes = Counter(labels.values())
            odd, usual = sorted(_RESULTS, key=lambda name: votes[labels[name]])
            raise other_axis(odd, kind, labels[odd], labels[usual])
        wanted = set(labels["numbers"])
        for name, own in labels.items():
            is_part = name in _OBSERVATIONS and own and wanted.issuperset(own)
            overlaps = name in _OBSERVATIONS and kind == "years" and wanted.intersection(own)
            if not (wanted.issubset(own) or is_part or overlaps):
                raise other_axis(name, kind, own, labels["numbers"])


def other_axis(name: str, kind: str, own: tuple[int, ...], usual: tuple[int, ...]) -> InputError:
    """The error for a matrix whose "ages" or "years" are not those of the others."""
    found = f"{kind} {describe(own)}" if own else f"only later {kind}"
    return InputError(f"found {found}, expected {describe(usual)} as in the other matrices", name)


def values_at_age(values: object, name: str, ages: pd.Index) -> np.ndarray:
    """From one number, a list in the order of the ages, or a Series by age."""
    if isinstance(values, pd.Series):
        if not ages.isin(values.index).all():
            raise other_axis(name, "ages", tuple(values.index), tuple(ages))
        values = values[ages]
    at_age = checks.at_age(values, name, ages)
    if name in SHARES:
        rounded_back = np.where(at_age <= MOST_ROUNDED_SHARE, at_age.clip(max=1), at_age)
        checks.at_age(rounded_back.tolist(), name, ages, at_most=1)
    return at_age


def _warn_of_cuts(inputs: Mapping[str, object], ages: pd.Index, first_year: int) -> None:
    names_by_cut = defaultdict(list)
    for name, values in inputs.items():
        if not isinstance(values, pd.DataFrame | pd.Series):
            continue
        filled = values.dropna(how="all")
        other_ages = filled.index.difference(ages)
        if len(other_ages):
            names_by_cut[f"age {describe(other_ages)}"].append(name)
        if isinstance(values, pd.DataFrame) and values.loc[:, : first_year - 1].count().any():
            names_by_cut[describe(range(int(values.columns[0]), first_year))].append(name)
    for cut, names in names_by_cut.items():
        listed = ", ".join(names).replace("_", " ")
        warn(f"The numbers and F lack {cut}, so that part is cut from these matrices: {listed}.")


def with_older_catch(matrices: Matrices, inputs: Mapping[str, object]) -> Matrices:
    """The matrices with the catch of the ages that were cut off added to that of the plus group."""
    whole_catch = inputs.get("catch")
    oldest = matrices["numbers"].index[-1]
    if not isinstance(whole_catch, pd.DataFrame) or whole_catch.index[-1] <= oldest:
        return matrices
    catch = matrices["catch"].copy()
    older = whole_catch.loc[oldest + 1 :].clip(lower=0).sum()
    catch.loc[oldest] += older.reindex(catch.columns, fill_value=0)
    return {**matrices, "catch": catch}
