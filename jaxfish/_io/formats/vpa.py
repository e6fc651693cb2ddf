"""Reads frasyr's `vpa` object.

It is an R list with the results at its top, the settings in `input`, and the data in `input$dat`.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.r_data.search import NamedObject
from jaxfish._io.r_data.tables import (
    ages_and_years,
    matrix_part,
    parse_labels,
    read_table,
    read_values,
    row_labels,
)
from jaxfish._io.r_data.values import BYTES_PER_ELEMENT, RValue
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable, tolerating_bad_total
from jaxfish._io.source import Source
from jaxfish._io.text import check_expanded_size
from jaxfish._stock.replicates import GivenReplicates
from jaxfish._stock.validation import as_numbers

# jaxfish's name for each member at the top of the object.
_RESULT_MATRICES = {"naa": "numbers", "faa": "fishing_mortality"}
_TOTALS = {"ssb": "ssb", "wcaa": "catch"}
# jaxfish's name for each member of `input$dat`.
_DATA_MATRICES = {
    "caa": "catch",
    "waa": "weight",
    "waa.catch": "catch_weight",
    "maa": "maturity",
    "M": "natural_mortality",
}
_RELEASES = {
    "release.alive": "released",
    "release.dat": "released",
    "release.all": "all_released",
    "release.ratealive": "release_survival",
}


class _VpaMember(NamedTuple):
    """A member of a `vpa` object, with jaxfish's name for it and its place for messages."""

    name: str
    value: RValue
    place: str


def is_vpa(value: RValue) -> bool:
    return _has_results(value) and "input" in value.names and not is_projection(value)


def is_projection(value: RValue) -> bool:
    """Tell whether an object is a projection, whose arrays have a third axis for the iterations."""
    return _has_results(value) and len(value.member("naa").attribute("dim")) == 3


def is_bootstrap(value: RValue) -> bool:
    """Tell whether an object is a list of refits, which have results but no inputs."""
    return any(_has_results(refit) and "input" not in refit.names for refit in value.items[:10])


def _has_results(value: RValue) -> bool:
    return value.kind == "list" and {"naa", "faa"} <= set(value.names)


def read_vpa(source: Source, chosen: NamedObject) -> RawAssessment:
    results = chosen.value
    data = results.member("input", "dat")
    results_place = f"{source.path}, {chosen.name}"
    data_place = f"{results_place}$input$dat"

    matrices = _filled_members(results.members, _RESULT_MATRICES, results_place)
    matrices += _filled_members(data.members, _DATA_MATRICES, data_place)
    parts = [matrix_part(*member) for member in matrices]

    years = _assessed_years(parts)
    totals = _filled_members(results.members, _TOTALS, results_place)
    totals += _filled_members(data.members, _RELEASES, data_place)
    yearly_tables = []
    for member in totals:
        with tolerating_bad_total(member.name):
            yearly_tables.append(_read_yearly_table(member, years))
    hint = f"expected {chosen.name}$input$dat${{}}"
    index = data.member("index")
    return RawAssessment(
        source.path,
        parts,
        hint,
        _stated_arguments(results),
        yearly_tables,
        read_indices=partial(_read_indices, index, f"{data_place}$index") if len(index) else None,
    )


def _read_indices(index: RValue, place: str) -> tuple[pd.DataFrame, str]:
    """frasyr has a row for each index."""
    return read_table(index, place).T, place


def read_bootstrap(refits: RValue, place: str) -> GivenReplicates:
    """Read the numbers and F of each refit. Those of a refit without results are NaN."""
    first = next(filter(_has_results, refits.items)).member("naa")
    table = read_table(first, place)
    check_expanded_size(BYTES_PER_ELEMENT * len(refits) * table.size, place)
    labels = _labels(first)
    numbers, f = np.full((2, len(refits), *table.shape), np.nan)
    for number, refit in enumerate(refits.items):
        if _has_results(refit):
            for name, values in (("naa", numbers), ("faa", f)):
                own_place = f"{place}[[{number + 1}]]${name}"
                values[number] = _matrix_with(labels, refit.member(name), own_place)
    return GivenReplicates("frasyr's bootstrap", *ages_and_years(table, place), numbers, f)


def _labels(matrix: RValue) -> list[list[int | str]]:
    axes = [row_labels(matrix), matrix.names] if matrix.is_data_frame else matrix.axis_labels
    return [parse_labels(axis) for axis in axes]


def _matrix_with(labels: list[list[int | str]], matrix: RValue, place: str) -> np.ndarray:
    """The numbers of a matrix that has these ages and years. Tables would be too slow."""
    ages, years = labels
    if _labels(matrix) == labels:
        columns = [column.numbers for column in matrix.items]
        if matrix.is_data_frame and {len(column) for column in columns} == {len(ages)}:
            values = np.array(columns).T
        else:
            values = matrix.as_array(range(2, 3), place)
        if values.shape == (len(ages), len(years)):
            return values
    raise InputError("has other ages or years than the first refit", source=place)


def _filled_members(
    members: Mapping[str, RValue], wanted: Mapping[str, str], place: str
) -> list[_VpaMember]:
    """Give those of the wanted members of an R list that are there, and are not NULL or empty."""
    return [
        _VpaMember(name, members[r_name], f"{place}${r_name}")
        for r_name, name in wanted.items()
        if r_name in members and len(members[r_name])
    ]


def _stated_arguments(results: RValue) -> dict[str, object]:
    """Turn the settings of the VPA into arguments of `Stock`."""
    arguments: dict[str, object] = {}
    uses_pope = results.member("input", "Pope").first_number
    if uses_pope is not None:
        arguments["catch_equation"] = "pope" if uses_pope else "baranov"
    plus_group = results.member("input", "plus.group").first_number
    if plus_group is not None:
        arguments["plus_group"] = bool(plus_group)
    share_before_spawning = results.member("ssb.coef").first_number
    if share_before_spawning:
        arguments["m_before_spawning"] = share_before_spawning
        arguments["f_before_spawning"] = share_before_spawning
    return arguments


def _assessed_years(parts: list[MatrixPart]) -> pd.Index:
    for part in parts:
        if isinstance(part.values, pd.DataFrame):
            return part.values.columns
    return pd.Index([])


def _read_yearly_table(member: _VpaMember, assessed_years: pd.Index) -> YearlyTable:
    """Read a total or the releases, from a table with a column for each year or from a vector.

    A vector has one value, or one for each year. Its years are its names, or else `assessed_years`.
    """
    values = read_values(member.value, member.place)
    if not isinstance(values, pd.DataFrame):
        names = member.value.names
        years = pd.Index(parse_labels(names)) if names else assessed_years
        if np.size(values) not in (1, len(years)):
            problem = f"found {np.size(values)} values, expected one for each of {len(years)} years"
            raise InputError(problem, source=member.place)
        values = pd.DataFrame([np.broadcast_to(values, len(years))], columns=years)
    has_years = all(isinstance(heading, int) for heading in values.columns.tolist())
    if not has_years or values.columns.has_duplicates:
        raise InputError("expected a column for each year, named by that year", source=member.place)
    numbers = pd.DataFrame(as_numbers(values), index=values.index, columns=values.columns)
    return YearlyTable(member.name, numbers, member.place)
