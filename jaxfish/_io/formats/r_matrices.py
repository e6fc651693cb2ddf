"""Reads a workspace or an R list that has an object for each matrix, as a folder has a file."""

from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.sam import as_sam_tables
from jaxfish._io.r_data.search import NamedObject
from jaxfish._io.r_data.tables import is_table, matrix_part
from jaxfish._io.r_data.values import RValue
from jaxfish._io.sheets.names import choose_matrices
from jaxfish._io.source import Source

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
    parts = [
        matrix_part(matrix, members[name], f"{source.path}, {prefix}{name}")
        for name, matrix in matrices.items()
    ]
    assessment = RawAssessment(source.path, parts, f"expected a matrix {prefix}{{}}")
    return as_sam_tables(assessment, matrices)


def _matrices_in(value: RValue) -> dict[str, str]:
    """Give the members that are tables of two axes, each with the name of its matrix."""
    names = [
        name
        for name, member in value.members.items()
        if is_table(member) and len(member.attribute("dim")) in (0, 2)
    ]
    return choose_matrices({name: name for name in names})
