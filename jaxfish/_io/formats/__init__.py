"""The formats of assessment that are read. The content of a file, not its name, says its format.

To add a format, write a module here with its reader, and enter the reader in `READERS`. A kind of
R object is entered in `r_objects` instead.

A reader takes a `Source`, which offers the path, the R objects and the sheets of cells. If the
source has another format, the reader gives None. Otherwise it gives a `RawAssessment`: the
matrices and totals as it found them, each with its place for messages. It leaves the checks of
ages, years and values to `Stock`.
"""

from collections.abc import Callable

from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.folder import read_folder
from jaxfish._io.formats.lowestoft import read_lowestoft
from jaxfish._io.formats.r_objects import read_r_assessment
from jaxfish._io.formats.spreadsheet import read_spreadsheet
from jaxfish._io.formats.ss3 import read_ss3
from jaxfish._io.formats.taf import read_taf
from jaxfish._io.source import Source

# They are tried in this order. The last two take any folder and any file, so they stay last.
READERS: tuple[Callable[[Source], RawAssessment | None], ...] = (
    read_r_assessment,
    read_ss3,
    read_lowestoft,
    read_taf,
    read_folder,
    read_spreadsheet,
)
