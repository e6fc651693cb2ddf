"""Reads frasyr's `vpa` object.

It is an R list with the results at its top, the settings in `input`, and the data in `input$dat`.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.r_data import RValue
from jaxfish._io.sheets.headings import parse_label
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable, tolerating_bad_total
from jaxfish._io.source import Source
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


def read_vpa(source: Source) -> RawAssessment | None:
    """Read the one `vpa` object among a file's objects. Refuse a file that has several."""
    path = source.path
    names = [name for name, value in source.r_objects.items() if _is_vpa(value)]
    if not names:
        return None
    if len(names) > 1:
        problem = f"found the vpa objects {', '.join(names)}; choose one with stock.object"
        raise InputError(problem, source=path)
    (name,) = names
    results = source.r_objects[name].members
    settings = results["input"].members
    data = settings["dat"].members if "dat" in settings else {}
    results_place = f"{path}, {name}"
    data_place = f"{path}, {name}$input$dat"

    matrices = _filled_members(results, _RESULT_MATRICES, results_place)
    matrices += _filled_members(data, _DATA_MATRICES, data_place)
    parts = [MatrixPart(member.name, _read_values(member), member.place) for member in matrices]
    stated = _stated_arguments(results, settings)

    years = _assessed_years(parts)
    totals = _filled_members(results, _TOTALS, results_place)
    totals += _filled_members(data, _RELEASES, data_place)
    yearly_tables = []
    for member in totals:
        with tolerating_bad_total(member.name):
            yearly_tables.append(_read_yearly_table(member, years))
    hint = f"expected {name}$input$dat${{}}"
    return RawAssessment(path, parts, hint, stated, yearly_tables)


def _is_vpa(value: RValue) -> bool:
    return {"naa", "faa", "input"} <= set(value.members)


def _filled_members(
    members: Mapping[str, RValue], wanted: Mapping[str, str], place: str
) -> list[_VpaMember]:
    """Give those of the wanted members of an R list that are there, and are not NULL or empty."""
    return [
        _VpaMember(name, members[r_name], f"{place}${r_name}")
        for r_name, name in wanted.items()
        if r_name in members and members[r_name].values
    ]


def _stated_arguments(
    results: Mapping[str, RValue], settings: Mapping[str, RValue]
) -> dict[str, object]:
    """Turn the settings of the VPA into arguments of `Stock`."""
    arguments: dict[str, object] = {}
    uses_pope = _first_value(settings, "Pope")
    if uses_pope is not None:
        arguments["catch_equation"] = "pope" if uses_pope else "baranov"
    plus_group = _first_value(settings, "plus.group")
    if plus_group is not None:
        arguments["plus_group"] = bool(plus_group)
    share_before_spawning = _first_value(results, "ssb.coef")
    if share_before_spawning:
        arguments["m_before_spawning"] = share_before_spawning
        arguments["f_before_spawning"] = share_before_spawning
    return arguments


def _first_value(members: Mapping[str, RValue], name: str) -> object:
    """Give the first element of a member, or None if the member is absent or empty."""
    if name not in members or not members[name].values:
        return None
    return members[name].values[0]


def _assessed_years(parts: list[MatrixPart]) -> pd.Index:
    for part in parts:
        if isinstance(part.values, pd.DataFrame):
            return part.values.columns
    return pd.Index([])


def _read_yearly_table(member: _VpaMember, assessed_years: pd.Index) -> YearlyTable:
    """Read a total or the releases, from a table with a column for each year or from a vector.

    A vector has one value, or one for each year. Its years are its names, or else `assessed_years`.
    """
    values = _read_values(member)
    if not isinstance(values, pd.DataFrame):
        names = member.value.attributes.get("names")
        years = assessed_years if names is None else pd.Index(_parse_labels(names.values))
        if np.size(values) not in (1, len(years)):
            problem = f"found {np.size(values)} values, expected one for each of {len(years)} years"
            raise InputError(problem, source=member.place)
        values = pd.DataFrame([np.broadcast_to(values, len(years))], columns=years)
    has_years = all(isinstance(heading, int) for heading in values.columns.tolist())
    if not has_years or values.columns.has_duplicates:
        raise InputError("expected a column for each year, named by that year", source=member.place)
    numbers = pd.DataFrame(as_numbers(values), index=values.index, columns=values.columns)
    return YearlyTable(member.name, numbers, member.place)


def _read_values(member: _VpaMember) -> pd.DataFrame | list[float] | float:
    """Read a data frame or a matrix as ages by years, and a vector as a list or one number."""
    value = member.value
    if value.is_data_frame:
        return _read_data_frame(value)
    if "dim" in value.attributes:
        return _read_matrix(value, member.place)
    return value.values[0] if len(value.values) == 1 else value.values


def _read_data_frame(frame: RValue) -> pd.DataFrame:
    ages = frame.attributes["row.names"].values
    columns = [column.values for column in frame.members.values()]
    if ages[:1] == [None]:  # R's short form of 1 to n
        ages = list(range(1, len(columns[0]) + 1))
    return pd.DataFrame(columns, index=_parse_labels(frame.members), columns=_parse_labels(ages)).T


def _read_matrix(matrix: RValue, place: str) -> pd.DataFrame:
    dimnames = matrix.attributes.get("dimnames")
    axes = [] if dimnames is None else [axis.values for axis in dimnames.values]
    shape = [len(axis) for axis in axes]
    if shape != matrix.attributes["dim"].values or len(axes) != 2:
        problem = "expected a matrix with the ages and the years as its dimnames"
        raise InputError(problem, source=place)
    ages, years = axes
    columns = np.reshape(matrix.values, (len(years), -1)).tolist()  # R stores column after column
    return pd.DataFrame(columns, index=_parse_labels(years), columns=_parse_labels(ages)).T


def _parse_labels(names: Iterable[object]) -> list[object]:
    """Turn R's names into ages or years. Any other name stays, for a later message to show."""
    labels = []
    for name in names:
        label = parse_label(str(name).lower())
        labels.append(name if label is None else label)
    return labels
