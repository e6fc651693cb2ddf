"""Reads the data of a cohort analysis, with the readers of any other assessment."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from jaxfish._assessment.catches import Catches, catches_of
from jaxfish._assessment.data import CatchData
from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.indices import indices_beside, read_indices
from jaxfish._io.source import Source
from jaxfish._io.stocks import read_data


def read_catches(
    path: str | Path,
    *,
    indices: str | Path | None = None,
    object: str | None = None,
    natural_mortality: float | Iterable[float] | None = None,
    maturity: float | Iterable[float] | None = None,
    units: Mapping[str, str] | None = None,
) -> Catches:
    """Read the catch at age, the traits and any indices, for `assess`.

    Any file or folder will do that `read_stock` reads, and it need not have numbers or F. The usual
    one is a folder with caa.csv, waa.csv, maa.csv, M.csv and index.csv.

    Args:
        path: The file or folder.
        indices: A table with a column `year` and a column for each index, or with a row of years
            and a row for each index. Default: the folder's index.csv, the workbook's sheet `index`,
            or the indices of frasyr's `vpa` object.
        object, natural_mortality, maturity, units: As in `read_stock`.

    Returns:
        The checked data. Print them to see what was found.

    Raises:
        InputError: If a matrix is missing, or a cell is wrong. The message names the place.

    Example:
        >>> catches = jf.read_catches("data", natural_mortality=0.4)
        >>> assessment = jf.assess(catches, terminal_years="2016-2018")
    """
    options = {"natural_mortality": natural_mortality, "maturity": maturity, "units": units}
    index_file = None if indices is None else checks.path(indices, "indices")
    return catches_of(read_catch_data(checks.path(path), object, index_file, options))


def read_catch_data(
    path: Path,
    object_name: str | None,
    index_file: Path | None,
    options: Mapping[str, object],
    *,
    needs_indices: bool = True,
) -> CatchData:
    """`options` are the user's matrices and `units`, by their names in `Stock`."""
    raw = read_data(path, object_name, series_will_do=False)
    if not isinstance(raw, RawAssessment):
        raise InputError("found a yearly series, expected the catch at age", source=path)
    if not needs_indices:
        return raw.catch_data(options, None, None)
    return catch_data_of(raw, index_file, options)


def catch_data_of(
    raw: RawAssessment, index_file: Path | None, options: Mapping[str, object]
) -> CatchData:
    """The data of a file that has been read, with its indices."""
    return raw.catch_data(options, *_indices(raw, index_file))


def _indices(
    raw: RawAssessment, index_file: Path | None
) -> tuple[pd.DataFrame, str | Path] | tuple[None, None]:
    place = index_file or indices_beside(Source(raw.path))
    if place is not None:
        return read_indices(place)
    return (None, None) if raw.read_indices is None else raw.read_indices()
