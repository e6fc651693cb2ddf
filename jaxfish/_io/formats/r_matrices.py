"""Reads a workspace or an R list that has an object for each matrix, as a folder has a file."""

from jaxfish._base.errors import warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.sam import as_sam_tables
from jaxfish._io.r_data.search import NamedObject
from jaxfish._io.r_data.tables import is_flat, is_table, matrix_part
from jaxfish._io.r_data.values import RValue
from jaxfish._io.sheets.names import choose_matrices, in_words
from jaxfish._io.source import Source
from jaxfish._stock.validation import TRAITS_GIVEN_ONCE

_ESSENTIAL = {"numbers", "fishing_mortality", "weight"}
_MOST_MEMBERS = 1000  # of a list whose names are looked up


def is_set(value: RValue) -> bool:
    if value.is_data_frame or not len(_ESSENTIAL) <= len(value) <= _MOST_MEMBERS:
        return False
    return _ESSENTIAL.issubset(_matrices_in(value).values())


def read_set(source: Source, chosen: NamedObject) -> RawAssessment:
    prefix = f"{chosen.name}$" if chosen.name else ""
    members = chosen.value.members
    matrices = _matrices_in(chosen.value)
    for name, matrix in _other_traits(members, set(matrices.values())).items():
        matrices[name] = matrix
        if not is_table(members[name]):  # such a short name may well stand for something else
            warn(f"{prefix}{name} is read as the {in_words(matrix)} of every year.")
    parts = [
        matrix_part(matrix, members[name], f"{source.path}, {prefix}{name}")
        for name, matrix in matrices.items()
    ]
    assessment = RawAssessment(source.path, parts, f"expected a matrix {prefix}{{}}")
    return as_sam_tables(assessment, matrices)


def _matrices_in(value: RValue) -> dict[str, str]:
    """Give the members that are tables of two axes, each with the name of its matrix."""
    return choose_matrices({name: name for name, each in value.members.items() if is_flat(each)})


def _other_traits(members: dict[str, RValue], found: set[str]) -> dict[str, str]:
    """Give the members that are named for a trait that no table holds, such as one number for M."""
    named = choose_matrices({name: name for name in members if members[name].kind == "numbers"})
    lacking = set(TRAITS_GIVEN_ONCE) - found
    return {name: matrix for name, matrix in named.items() if matrix in lacking}
