"""A folder with one matrix a file."""

from pathlib import Path

import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._io.cells import evident_mark, read_sheet
from jaxfish._io.tables import ages_by_years, find_matrix

STEMS = {
    "numbers": "naa",
    "fishing_mortality": "faa",
    "catch": "caa",
    "weight": "waa",
    "catch_weight": "waa_catch",
    "maturity": "maa",
    "natural_mortality": "M",
}
_OPTIONAL = ("catch", "catch_weight")
_SUFFIXES = (".csv", ".tsv", ".txt")


def read_folder(folder: Path) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """The matrices, and the place of each for messages."""
    texts = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in _SUFFIXES]
    tables, places = {}, {}
    for name, stem in STEMS.items():
        paths = [path for path in texts if path.stem.lower() in (stem.lower(), name)]
        places[name] = str(paths[0] if paths else folder / f"{stem}.csv")
        if len(paths) > 1:
            raise InputError(f"found both {paths[0].name} and {paths[1].name}, expected one of them", source=folder)
        if paths:
            tables[name] = find_matrix(read_sheet(paths[0]))
        elif name not in _OPTIONAL:
            raise InputError(
                f"is missing; it should hold {name.replace('_', ' ')} by age and year", source=places[name]
            )
    marks = {evident_mark(table.cells) for table in tables.values()} - {None}
    mark = marks.pop() if len(marks) == 1 else None
    return {name: ages_by_years(table.frame(mark)) for name, table in tables.items()}, places
