"""Reads the replicates of an assessment, from R's objects or from a table of starting numbers."""

from pathlib import Path

import numpy as np

from jaxfish._base.errors import InputError, warn
from jaxfish._io.formats import flstock, sam, vpa
from jaxfish._io.r_data.search import NamedObject, choose_named, find_objects, list_names
from jaxfish._io.r_data.values import RValue
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import consecutive_labels, parse_label
from jaxfish._io.sheets.numerals import is_number
from jaxfish._io.sheets.tables import TextTable
from jaxfish._io.source import Source
from jaxfish._stock.replicates import GivenReplicates

_IN_R = "frasyr's bootstrap, an FLStock with iterations, or a SAM fit"
_ROW_HEADINGS = ("", "replicate", "rep", "iter", "iteration", "boot", "bootstrap", "sim", "run")
_FEWEST_HEADINGS = 3  # numbers that count up or down, before they are taken for ages


def read_replicates(
    path: Path, object_name: str | None, last_year: int, *, is_stock_file: bool
) -> GivenReplicates:
    """Read whichever kind a file holds.

    Args:
        path: The file.
        object_name: The stock's own object. It chooses among several that have replicates.
        last_year: The stock's. A SAM fit gives replicates of that year alone.
        is_stock_file: Whether it is the assessment's own file, in which no table stands for them.
    """
    try:
        source = Source(path)
        found = find_objects(source.r_objects, _has_replicates)
        if object_name is not None:
            own = _of_object(found, object_name)
            found = own if own or is_stock_file else found
        if found:
            return _read_r_object(_only_one(found, path), path, last_year)
        if is_stock_file:
            whose = f" for {object_name}" if object_name else ""
            problem = f"found true, but {path.name} holds none of these{whose}: {_IN_R}"
            raise InputError(f"{problem}. Name another file, or set numbers_sd", "replicates")
        if path.is_dir() or (source.is_r_data and not source.r_frames):
            raise InputError(f"expected {_IN_R}, or a table of starting numbers", source=path)
        sheets = [sheet for sheet in source.sheets if sheet.rows]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=path) from None
    if len(sheets) != 1:
        problem = f"found {len(sheets)} tables, expected one of starting numbers"
        raise InputError(problem, source=path)
    return _starting_numbers(sheets[0], path)


def _has_replicates(value: RValue) -> bool:
    has_iterations = flstock.is_flstock(value) and flstock.iterations_of(value) > 1
    return has_iterations or sam.is_sam_fit(value) or vpa.is_bootstrap(value)


def _of_object(found: list[NamedObject], name: str) -> list[NamedObject]:
    """The stock's own object. A bootstrap is an object apart, and so has another name."""
    return choose_named(found, name) or [each for each in found if vpa.is_bootstrap(each.value)]


def _only_one(found: list[NamedObject], path: Path) -> NamedObject:
    if len(found) > 1:
        problem = f"found replicates in each of {list_names(found)}; save one of them alone"
        raise InputError(problem, source=path)
    return found[0]


def _read_r_object(chosen: NamedObject, path: Path, last_year: int) -> GivenReplicates:
    place = f"{path}, {chosen.name}"
    if sam.is_sam_fit(chosen.value):
        return sam.read_replicates(chosen.value, place, last_year)
    read = vpa.read_bootstrap if vpa.is_bootstrap(chosen.value) else flstock.read_iterations
    return _without_failed(read(chosen.value, place), place)


def _without_failed(given: GivenReplicates, place: str) -> GivenReplicates:
    """A refit has failed if it lacks a value that most of those with any values have."""
    assert given.f is not None
    is_finite = np.isfinite(given.numbers) & np.isfinite(given.f)
    has_any = is_finite.any(axis=(1, 2))
    if not has_any.any():
        raise InputError("found no replicate with numbers and F", source=place)
    is_usual = is_finite[has_any].mean(axis=0) > 0.5
    is_kept = has_any & (is_finite | ~is_usual).all(axis=(1, 2))
    if not is_kept.all():
        warn(
            f"{(~is_kept).sum():,} of the {len(is_kept):,} replicates in {given.origin} lack "
            "numbers or F, as failed refits do, and are left out."
        )
    return given._replace(numbers=given.numbers[is_kept], f=given.f[is_kept])


def _starting_numbers(sheet: Sheet, path: Path) -> GivenReplicates:
    """A row for each replicate and a number for each age, under the ages or under no heading."""
    rows = [row for row in sheet.rows if not row[0].startswith("#")]
    header = None
    while rows and _is_heading(rows[0]):
        header, *rows = rows
    if not rows:
        raise InputError("found no rows of numbers", source=sheet.source)
    width = max(len(row.cells) for row in rows)
    positions, ages = _columns_of_ages(header, width)
    for row in rows:
        if len(row.cells) != len(rows[0].cells) and (ages is None or sheet.delimiter == " "):
            found = f"line {row.line}: found {len(row.cells)} values"
            expected = f"expected {len(rows[0].cells)} as above"
            raise InputError(f"{found}, {expected}", source=sheet.source)

    columns = {column: column + 1 for column in positions}
    names = [f"replicate {number}" for number in range(1, len(rows) + 1)]
    numbers = TextTable(sheet, rows, names, columns).parse().to_numpy()
    return GivenReplicates(path.name, ages, None, numbers[..., None], None)


def _is_heading(row: Row) -> bool:
    numbers = [cell for cell in row.cells if is_number(cell)]
    return not numbers or len(consecutive_labels(numbers)) >= _FEWEST_HEADINGS


def _columns_of_ages(header: Row | None, width: int) -> tuple[list[int], list[int] | None]:
    """The columns that are no labels or notes, and their ages if the header names those."""
    if header is None or len(header.cells) < width - 1:
        return list(range(width)), None
    cells = [""] * (width - len(header.cells)) + header.cells  # R writes no corner cell
    of_ages = [column for column, cell in enumerate(cells) if parse_label(cell) is not None]
    if ages := consecutive_labels([cells[column] for column in of_ages]):
        return of_ages, ages
    return [column for column, cell in enumerate(cells) if cell not in _ROW_HEADINGS], None
