"""Reads a repository of ICES's Transparent Assessment Framework.

It has a text file for each matrix: the results in the folder `output`, and the inputs in `data`.
The folder `report` has rounded copies.
"""

from pathlib import Path

import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._base.years import describe
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.fleets import joined_catch
from jaxfish._io.formats.folder import (
    matrix_files,
    read_matrix_file,
    read_totals_in,
    text_files_in,
    warn_of_unread_files,
)
from jaxfish._io.formats.sam import as_sam_tables
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.source import Source
from jaxfish._stock.building import FormatTraits

_FOLDERS = ("output", "data", "model", "input", "report")  # the first that has a matrix gives it
_ESSENTIAL = {"numbers", "fishing_mortality", "weight"}
_CATCH_PARTS = (("latage", "wlandings"), ("datage", "wdiscards"))
_BIOLOGY = ("weight", "maturity", "natural_mortality")


def read_taf(source: Source) -> RawAssessment | None:
    """Read a repository, whether it is named itself or by one of its folders."""
    folders = _taf_folders(source.path)
    files: dict[str, Path] = {}
    parts = []
    for folder in folders:
        own = {path: name for path, name in matrix_files(folder).items() if name not in files}
        parts += [read_matrix_file(path, name) for path, name in own.items()]
        files |= {name: path for path, name in own.items()}
    if "numbers" not in files:
        return None
    if "catch" not in files or "catch_weight" not in files:
        parts += _catch_from_parts(folders, set(files))
    for folder in folders:
        warn_of_unread_files(folder, [part.name for part in parts])

    totals = next(filter(None, map(read_totals_in, folders)), [])
    hint = "expected a file such as data/{}.csv"
    traits = FormatTraits(is_model_fit=True)
    assessment = RawAssessment(source.path, parts, hint, yearly_tables=totals, traits=traits)
    assessment = as_sam_tables(_with_young_ages(assessment), [path.stem for path in files.values()])
    return _without_forecast(assessment)


def _taf_folders(path: Path) -> list[Path]:
    """Give the folders of the repository. A folder that holds a whole assessment is none."""
    if not path.is_dir() or _ESSENTIAL.issubset(matrix_files(path).values()):
        return []
    root = path
    if path.resolve().name.lower() in _FOLDERS:
        root = path.resolve().parent
    by_name = {folder.name.lower(): folder for folder in sorted(root.iterdir()) if folder.is_dir()}
    return [by_name[name] for name in _FOLDERS if name in by_name]


def _catch_from_parts(folders: list[Path], found: set[str]) -> list[MatrixPart]:
    """Make what is not `found` of the catch and its weights from the landings and discards."""
    files = {path.stem.lower(): path for each in reversed(folders) for path in text_files_in(each)}

    def read(stem: str) -> pd.DataFrame | None:
        values = read_matrix_file(files[stem], "catch").parse(None) if stem in files else None
        return values if isinstance(values, pd.DataFrame) else None

    if "latage" not in files and "wlandings" in files and "catch_weight" not in found:
        warn(
            "The folder lacks wcatch.csv and latage.csv, so the weights of the landings stand in "
            "for those of the catch. With discards in the catch, the ABC may be too high."
        )
        return [read_matrix_file(files["wlandings"], "catch_weight")]
    parts = [(read(numbers), read(weights)) for numbers, weights in _CATCH_PARTS]
    joined = joined_catch(parts, "The folder lacks catage.csv or wcatch.csv")
    return [MatrixPart(name, joined[name], str(files["latage"])) for name in joined.keys() - found]


def _with_young_ages(assessment: RawAssessment) -> RawAssessment:
    """Fill in what repositories leave out for the fish that are too young to catch or to spawn."""
    numbers = assessment.table("numbers")
    f = assessment.table("fishing_mortality")
    maturity = assessment.table("maturity")
    weight = assessment.table("weight")
    if numbers is None:
        return assessment
    mended = {}
    if f is not None:
        mended["fishing_mortality"] = _zero_below_first_age(f, numbers.index, "F")
    if maturity is not None:
        maturity = mended["maturity"] = _zero_below_first_age(maturity, numbers.index, "maturity")
    if maturity is not None and weight is not None:
        is_immature = maturity.reindex_like(weight).eq(0)
        mended["weight"] = weight.mask(weight.isna() & is_immature, 0.0)  # which stands for unknown
    return assessment.with_tables(mended)


def _zero_below_first_age(table: pd.DataFrame, ages: pd.Index, name: str) -> pd.DataFrame:
    given = table.index[table.notna().any(axis=1)]
    if given.empty or given.max() < ages.max() or given.min() <= ages.min():
        return table
    young = ages[ages < given.min()]
    warn(f"The {name} of age {describe(young)} is not given in any year, and is taken as 0.")
    filled = table.reindex(table.index.union(young))
    filled.loc[young] = 0.0
    return filled


def _without_forecast(assessment: RawAssessment) -> RawAssessment:
    """The results may run on into a forecast: years past the biology, or well past the catch."""
    last_of_f = assessment.last_year_with("fishing_mortality")
    if last_of_f is None or "last_year" in assessment.stated_arguments:
        return assessment
    last_of_catch = assessment.last_year_with("catch") or last_of_f
    last_of_biology = min(assessment.last_year_with(name) or last_of_f for name in _BIOLOGY)
    if last_of_catch >= last_of_f or (last_of_catch == last_of_f - 1 <= last_of_biology - 1):
        return assessment
    years = describe(range(last_of_catch + 1, last_of_f + 1))
    return assessment.ending_in(last_of_catch, f"The F of {years} has no catch, as in a forecast")
