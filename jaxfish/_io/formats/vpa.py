"""frasyr's `vpa` objects, and R's data frames."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._io.assessment import Part, RawAssessment
from jaxfish._io.cells import Sheet, sheet_of
from jaxfish._io.formats.r_data import RValue, read_r_objects
from jaxfish._io.tables import label
from jaxfish._io.yearly_tables import Yearly, reading_yearly
from jaxfish._stock.validation import as_numbers

_RESULTS = {"numbers": "naa", "fishing_mortality": "faa"}
_DATA = {"catch": "caa", "weight": "waa", "catch_weight": "waa.catch", "maturity": "maa", "natural_mortality": "M"}
_TOTALS = {"ssb": "ssb", "wcaa": "catch"}
_RELEASES = {
    "release.alive": "released",
    "release.dat": "released",
    "release.all": "all_released",
    "release.ratealive": "release_survival",
}


def read_vpa(path: Path, name: str | None) -> RawAssessment | list[Sheet]:
    """The one vpa object, or the one of this name. Failing that, the data frames as sheets."""
    objects = read_r_objects(path)
    if name is not None:
        objects = {name: objects[checks.choice(name, "object", objects)]}
    found = {key: value for key, value in objects.items() if {"naa", "faa", "input"} <= set(value.members)}
    if len(found) > 1:
        raise InputError(f"found the vpa objects {', '.join(found)}; choose one with stock.object", source=path)
    if found:
        return _assessment(path, *found.popitem())
    frames = {key: value.members for key, value in objects.items() if "row.names" in value.attributes}
    if not frames:
        raise InputError(f"found {', '.join(objects) or 'nothing'}; expected a vpa object or a data frame", source=path)
    return [
        sheet_of([list(columns), *zip(*(each.values for each in columns.values()), strict=False)], f"{path}, {key}")
        for key, columns in frames.items()
    ]


def _assessment(path: Path, name: str, vpa: RValue) -> RawAssessment:
    settings = vpa.members["input"].members
    data = settings["dat"].members if "dat" in settings else {}
    parts = []
    for home, prefix, members in ((vpa.members, "", _RESULTS), (data, "input$dat$", _DATA)):
        for matrix, member in members.items():
            if member in home and home[member].values:
                place = f"{path}, {name}${prefix}{member}"
                parts.append(Part(matrix, _matrix(home[member], place), place))
    stated: dict[str, Any] = {}
    if (pope := _setting(settings, "Pope")) is not None:
        stated["catch_equation"] = "pope" if pope else "baranov"
    if (plus_group := _setting(settings, "plus.group")) is not None:
        stated["plus_group"] = bool(plus_group)
    if share := _setting(vpa.members, "ssb.coef"):
        stated |= {"m_before_spawning": share, "f_before_spawning": share}
    years = next((part.values.columns for part in parts if isinstance(part.values, pd.DataFrame)), pd.Index([]))
    yearly = []
    for member, total in _TOTALS.items():
        with reading_yearly(total):
            yearly += _yearly(vpa.members, member, total, f"{path}, {name}${member}", years)
    for member, kind in _RELEASES.items():
        yearly += _yearly(data, member, kind, f"{path}, {name}$input$dat${member}", years)
    return RawAssessment(path, parts, f"expected {name}$input$dat${{}}", stated, yearly)


def _yearly(home: dict[str, RValue], member: str, name: str, place: str, years: pd.Index) -> list[Yearly]:
    """The member, if it is there. A vector without names has one value, or one for each of the assessment's years."""
    if member not in home or not home[member].values:
        return []
    values = _matrix(home[member], place)
    if not isinstance(values, pd.DataFrame):
        if "names" in home[member].attributes:
            years = pd.Index(_labels(home[member].attributes["names"].values))
        if np.size(values) not in (1, len(years)):
            raise InputError(
                f"found {np.size(values)} values, expected one for each of {len(years)} years", source=place
            )
        values = pd.DataFrame([np.broadcast_to(values, len(years))], columns=years)
    if not all(isinstance(year, int) for year in values.columns.tolist()) or values.columns.has_duplicates:
        raise InputError("expected a column for each year, named by that year", source=place)
    return [Yearly(name, pd.DataFrame(as_numbers(values), values.index, values.columns), place)]


def _setting(members: dict[str, RValue], name: str) -> Any:
    return next(iter(members[name].values), None) if name in members else None


def _matrix(value: RValue, place: str) -> Any:
    """From a data frame, a matrix with dimnames, or a plain vector."""
    attributes = value.attributes
    if "row.names" in attributes:
        ages, years = attributes["row.names"].values, list(value.members)
        columns = [column.values for column in value.members.values()]
        if ages[:1] == [None]:  # R's short form of 1 to n
            ages = list(range(1, len(columns[0]) + 1))
    elif "dim" in attributes:
        names = [axis.values for axis in attributes["dimnames"].values] if "dimnames" in attributes else []
        if [len(axis) for axis in names] != attributes["dim"].values or len(names) != 2:
            raise InputError("expected a matrix with the ages and the years as its dimnames", source=place)
        (ages, years), columns = names, np.reshape(value.values, (len(names[1]), -1)).tolist()
    else:
        return value.values[0] if len(value.values) == 1 else value.values
    return pd.DataFrame(columns, _labels(years), _labels(ages)).T


def _labels(names: list[Any]) -> list[Any]:
    return [name if (number := label(str(name).lower())) is None else number for name in names]
