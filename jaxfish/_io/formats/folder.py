"""A folder with one matrix a file."""

import re
from pathlib import Path

from jaxfish._io.assessment import Part, RawAssessment
from jaxfish._io.cells import read_sheet
from jaxfish._io.large import check_large_matrix
from jaxfish._io.names import USUAL, matrix_named, total_named
from jaxfish._io.yearly_tables import read_yearly_file

_SUFFIXES = (".csv", ".tsv", ".txt")
_SUMMARY = re.compile(r"summary|totals|総括|まとめ", re.IGNORECASE)


def read_folder(folder: Path) -> RawAssessment:
    """Where a matrix has a file of its usual name, such as naa, other files that might be it are passed over."""
    texts = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in _SUFFIXES and path.name[0] != "."]
    named = {path: name for path in texts if (name := matrix_named(path.stem))}
    usual = {path for path, name in named.items() if path.stem.lower() in (name, USUAL[name].lower())}
    taken = [path for path, name in named.items() if path in usual or name not in map(named.get, usual)]
    parts = [Part.found_in(read_sheet(path, check_large_matrix), named[path], str(path), path.stem) for path in taken]
    with_totals = [path for path in texts if total_named(path.stem) or _SUMMARY.search(path.stem)]
    yearly = [table for path in with_totals for table in read_yearly_file(path)]
    return RawAssessment(folder, parts, "expected a file {}.csv", yearly=yearly)
