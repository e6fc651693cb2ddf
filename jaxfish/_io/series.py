"""Reads tables with a row for each year."""

from pathlib import Path

import pandas as pd

from jaxfish._io.cells import read_sheet
from jaxfish._io.tables import find_yearly


def read_deviations(path: Path) -> pd.DataFrame:
    """Log deviations, with a column for each iteration."""
    return find_yearly(read_sheet(path)).frame()
