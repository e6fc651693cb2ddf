"""Chooses the assessment among the objects of an R file, and hands it to the reader of its kind."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from jaxfish._base.errors import InputError, warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats import flstock, r_matrices, sam, vpa
from jaxfish._io.r_data.search import NamedObject, choose_named, find_objects, list_names
from jaxfish._io.r_data.values import RValue, have_same_data
from jaxfish._io.series import has_series_headings
from jaxfish._io.sheets.cells import sheet_from_grid
from jaxfish._io.sheets.long_tables import find_long_header
from jaxfish._io.source import Source


class _ObjectKind(NamedTuple):
    """A kind of R object that holds an assessment. It is known by its members, not by its class."""

    plural: str
    is_one: Callable[[RValue], bool]
    read: Callable[[Source, NamedObject], RawAssessment]


_KINDS = (
    _ObjectKind("vpa objects", vpa.is_vpa, vpa.read_vpa),
    _ObjectKind("FLStocks", flstock.is_flstock, flstock.read_flstock),
    _ObjectKind("SAM fits", sam.is_sam_fit, sam.read_sam_fit),
)
_MATRICES = _ObjectKind("sets of matrices", r_matrices.is_set, r_matrices.read_set)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """All of a file's objects are kept, so searching them for garbage only doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def read_r_assessment(source: Source) -> RawAssessment | None:
    """Read the object that `stock.object` names, or else the file's only assessment.

    A data frame is left to the readers of sheets.
    """
    if not source.is_r_data:
        return None
    found = find_objects(source.r_objects, _is_assessment)
    if source.object_name is not None:
        return _read_named(source, found, source.object_name)

    outermost = [each for each in found if each.depth == 0 and vpa.is_vpa(each.value)]
    if len(outermost) == 1:
        _warn_of_others(outermost[0].name, _other_than(outermost[0], found))
        return _read(source, outermost[0])
    tables = [name for name, value in source.r_objects.items() if _is_table_to_read(value, source)]
    if tables and not outermost:
        _warn_of_others(tables[0], found)
        return None
    if found:
        return _read_only_one(source, found)
    return _read_loose_matrices(source)


def _is_assessment(value: RValue) -> bool:
    return any(kind.is_one(value) for kind in _KINDS)


def _kind_of(value: RValue) -> _ObjectKind:
    return next((kind for kind in _KINDS if kind.is_one(value)), _MATRICES)


def _read(source: Source, chosen: NamedObject) -> RawAssessment:
    assessment = _kind_of(chosen.value).read(source, chosen)
    # A study of this file would take a series that lies beside the assessment.
    needs_name = any(map(_is_series, source.r_objects.values()))
    return replace(assessment, object_name=chosen.name) if needs_name else assessment


def _read_named(source: Source, found: list[NamedObject], name: str) -> RawAssessment | None:
    named = choose_named(found, name)
    if not named:
        named = choose_named(find_objects(source.r_objects, _MATRICES.is_one), name)
    if named:
        return _read_only_one(source, named)
    if source.r_frames:
        return None
    _refuse_unusable(source, name)
    if not found:
        return None
    problem = f"found '{name}', expected one of the file's assessments: {list_names(found)}"
    raise InputError(problem, "object")


def _read_only_one(source: Source, found: list[NamedObject]) -> RawAssessment:
    """Read an object of which the others are copies. Otherwise list them all."""
    if _other_than(found[0], found):
        plurals = {_kind_of(each.value).plural for each in found}
        kinds = plurals.pop() if len(plurals) == 1 else "assessments"
        problem = f"found the {kinds} {list_names(found)}; choose one with stock.object"
        raise InputError(problem, source=source.path)
    return _read(source, found[0])


def _read_loose_matrices(source: Source) -> RawAssessment | None:
    """Read a workspace, or a list in it, that has each matrix as an object of its own."""
    workspace = NamedObject("", RValue.list_of(source.r_objects))
    if _MATRICES.is_one(workspace.value):
        return _read(source, workspace)
    sets = find_objects(source.r_objects, _MATRICES.is_one)
    if sets:
        return _read_only_one(source, sets)
    if not any(map(_is_series, source.r_objects.values())):
        _refuse_unusable(source)
    return None


def _other_than(chosen: NamedObject, found: list[NamedObject]) -> list[NamedObject]:
    return [each for each in found if not have_same_data(each.value, chosen.value)]


def _warn_of_others(name: str, others: list[NamedObject]) -> None:
    if others:
        warn(f"{name} is read. The file also holds {list_names(others)}; stock.object chooses.")


def _is_series(value: RValue) -> bool:
    return value.is_data_frame and has_series_headings(value.names)


def _is_table_to_read(value: RValue, source: Source) -> bool:
    """Tell whether an object is a long table, or a yearly series where that will do."""
    if not value.is_data_frame:
        return False
    is_long_table = find_long_header(sheet_from_grid([value.names], "").rows) is not None
    return is_long_table or (source.series_will_do and _is_series(value))


def _refuse_unusable(source: Source, name: str | None = None) -> None:
    """Refuse what is often taken for an assessment, if the file has one by this name."""
    found = find_objects(source.r_objects, lambda value: _why_unusable(value) is not None)
    if name is not None:
        found = choose_named(found, name)
    if found:
        raise InputError(f"{found[0].name} {_why_unusable(found[0].value)}", source=source.path)


def _why_unusable(value: RValue) -> str | None:
    members = set(value.names)
    if vpa.is_projection(value):
        return (
            "is a projection of frasyr, not an assessment; save the result of vpa() that it "
            "started from"
        )
    if vpa.is_bootstrap(value):
        return (
            f"is a bootstrap of {len(value):,} refits, which lack the weights, maturity and M; "
            "save the result of vpa() that they were made from, and name these as stock.replicates"
        )
    if {"stock.n", "harvest"} <= set(value.attributes):
        return (
            "is the fit of an FLR model, which lacks the weights, maturity and M; add it to its "
            "FLStock, and save that"
        )
    if {"natage", "timeseries"} <= members:
        return "is r4ss's summary of a Stock Synthesis run; name that run's Report.sso instead"
    return None
