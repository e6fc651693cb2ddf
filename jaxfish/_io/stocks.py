"""Reads the file that describes a stock: an assessment by age, or a yearly series."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats import READERS
from jaxfish._io.replicates import read_replicates
from jaxfish._io.series import find_series
from jaxfish._io.source import Source
from jaxfish._stock.mortality import CatchEquation
from jaxfish._stock.replicating import with_uncertainty
from jaxfish._stock.stock import Stock, assessed_of, stock_of


def read_stock(
    path: str | Path,
    *,
    object: str | None = None,
    catch_equation: CatchEquation | None = None,
    plus_group: bool | None = None,
    last_year: int | None = None,
    natural_mortality: float | Iterable[float] | None = None,
    maturity: float | Iterable[float] | None = None,
    m_before_spawning: float | Iterable[float] | None = None,
    f_before_spawning: float | Iterable[float] | None = None,
    units: Mapping[str, str] | None = None,
    replicates: str | Path | bool | None = None,
    numbers_sd: float | Iterable[float] | None = None,
    centre_replicates: bool = True,
) -> Stock:
    """Read a stock assessment from a file or a folder.

    The content, not the name, says which of these it is:

    - a folder with one matrix a file (naa.csv, faa.csv, caa.csv, waa.csv, maa.csv and M.csv);
    - frasyr's CSV, or any text file with titled matrices one below the other;
    - an Excel workbook with a sheet or a title for each matrix, such as the one FRA publishes;
    - an .rda or .rds file with frasyr's `vpa` object, an FLStock or a SAM fit, also inside a list;
    - a folder of SAM's tables, or a repository of ICES's TAF;
    - Stock Synthesis's Report.sso;
    - Lowestoft files, named by their index or their folder;
    - a long table, with a row for each year and age.

    If the file also gives its own SSB or total catch, they are compared with those that its
    matrices give. An `AdviceWarning` says where they differ, and which is used.

    Args:
        path: The file or folder.
        object: The name of the object to read in an R file, such as "stocks$cod", or of the sheet
            in a workbook. It is needed only if the file holds several stocks.
        catch_equation: "pope" or "baranov". Default: what the file states, or else the one that
            reproduces the catch at age. It is needed if the file has neither.
        plus_group: Whether the oldest age keeps its survivors. Default: what the file states, or
            else what the numbers at age show. A warning says where the data cannot tell.
        last_year: The year that projections start from. Default: the last year with fishing, or
            the last of two or more closed years after it.
        natural_mortality: M per year, as one number or as one for each age. Give it only if the
            file has none for the past.
        maturity: The share that spawns, as one number or as one for each age. Give it only if the
            file has none for the past.
        m_before_spawning: The share of the year's M that comes before spawning, as one number or
            as one for each age. Default: the file's, or the share that explains the file's own
            SSB, or else 0.
        f_before_spawning: The same for F.
        units: Labels for the results, such as `{"numbers": "thousands", "biomass": "t"}`. They
            convert nothing. Default: the units in the titles of the matrices, if any.
        replicates: A file of other states that the assessment would allow, which projections then
            start from: frasyr's bootstrap, an FLStock with iterations, a SAM fit, or a table of the
            numbers at the start of the first projected year. True takes them from `path`.
        numbers_sd, centre_replicates: As in `Stock`.

    Returns:
        The checked assessment. Print it to see what was detected.

    Raises:
        InputError: If the file cannot be read, lacks a matrix, has a wrong or ambiguous value, or
            holds a yearly series. The message names the place and says what was expected.

    Example:
        >>> stock = jf.read_stock("assessment.xlsx", natural_mortality=0.4)
        >>> stock.history["ssb"]
    """
    data = read_data(checks.path(path), object, series_will_do=False)
    if not isinstance(data, RawAssessment):
        problem = "found a yearly series, expected an assessment by age; use read_series"
        raise InputError(problem, source=path)
    options = {
        "catch_equation": catch_equation,
        "plus_group": plus_group,
        "last_year": last_year,
        "natural_mortality": natural_mortality,
        "maturity": maturity,
        "m_before_spawning": m_before_spawning,
        "f_before_spawning": f_before_spawning,
        "units": units,
    }
    has_file = replicates is not None and not isinstance(replicates, bool)
    uncertainty = Uncertainty(
        checks.path(replicates, "replicates") if has_file else replicates,
        numbers_sd,
        centre_replicates,
    )
    return uncertainty.stock_from(data, options, object)


class Uncertainty(NamedTuple):
    """The arguments of `read_stock` that have these names. Any file of replicates is a `Path`."""

    replicates: object
    numbers_sd: object
    centre_replicates: object

    @classmethod
    def others_of(cls, options: Mapping[str, object]) -> dict[str, object]:
        """The arguments of `read_stock` that are not these."""
        return {key: value for key, value in options.items() if key not in cls._fields}

    def stock_from(
        self, data: RawAssessment, options: Mapping[str, object], object_name: str | None
    ) -> Stock:
        """The stock of a file, with its replicates."""
        stock = data.stock(options, has_replicates=self.replicates is not None)
        return self.added_to(stock, data.path, object_name or data.object_name)

    def added_to(self, stock: Stock, own_file: Path, object_name: str | None) -> Stock:
        replicates = self.replicates
        path = own_file if replicates is True else replicates
        if isinstance(path, Path):
            is_own = replicates is True
            replicates = read_replicates(path, object_name, stock.last_year, is_stock_file=is_own)
        assessed = assessed_of(stock)
        return stock_of(
            with_uncertainty(assessed, replicates, self.numbers_sd, self.centre_replicates)
        )


def read_series(path: str | Path) -> pd.DataFrame:
    """Read a table with a row for each year, for a recruitment fit or for the index rule.

    The table has the columns `year`, `ssb` and `recruits` (or `R`), where a row's SSB is that of
    the recruits' parents; or the columns `year`, `catch` and `cpue` (or `index`). Japanese headings
    are understood too, and other columns are ignored.

    Args:
        path: A text file, an Excel workbook, or an .rda or .rds file with a data frame.

    Returns:
        A table with the years as its index, in rising order. Its columns are `ssb` and `recruits`,
        or `catch` and `cpue`, or all four. An empty cell is NaN.

    Raises:
        InputError: If the file cannot be read, holds no such table or several, has a wrong or
            ambiguous value, or holds an assessment by age.
    """
    data = read_data(checks.path(path))
    if isinstance(data, RawAssessment):
        problem = "found an assessment by age, expected a yearly series; use read_stock"
        raise InputError(problem, source=path)
    return data


def read_data(
    path: Path, object_name: str | None = None, *, series_will_do: bool = True
) -> RawAssessment | pd.DataFrame:
    """Read whichever a file or folder holds: an assessment, or a yearly series.

    `object_name` chooses among the objects of an .rda file, or the sheets of a workbook. Of an R
    file that has both, the series is taken only if `series_will_do`.
    """
    try:
        source = Source(path, object_name, series_will_do)
        for read_format in READERS:
            assessment = read_format(source)
            if assessment is not None:
                return assessment
        return find_series(source.sheets, path)
    except InputError as error:
        if error.source is None and error.key is None:
            raise InputError(error.problem, source=path) from None
        raise
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=path) from None
