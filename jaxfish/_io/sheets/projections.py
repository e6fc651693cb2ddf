"""Sets the tables of a projection apart from those of the assessment, since they look alike."""

import re
from dataclasses import replace

from jaxfish._io.sheets.cells import Row, Sheet

_PROJECTION = re.compile(r"将来予測|将来の|projection|forecast", re.IGNORECASE)
_NUMBERED_CAPTION = re.compile(r"\W*(?:table|(?:補足|付)?表)\s*\d")
_CAPTION_LENGTH = 300


def split_off_projections(sheet: Sheet) -> tuple[Sheet, Sheet]:
    """Give a sheet's rows in two: those that are no projection, and those that are.

    The sheet's name or its first row says what its tables are, up to the next numbered caption.
    """
    other_rows: list[Row] = []
    projection_rows: list[Row] = []
    has_such_name = is_projection = _PROJECTION.search(sheet.name) is not None
    for row in sheet.rows:
        text = " ".join(row.cells[:5]).strip()[:_CAPTION_LENGTH]
        if row is sheet.rows[0] or _NUMBERED_CAPTION.match(text):
            is_projection = has_such_name or _PROJECTION.search(text) is not None
        (projection_rows if is_projection else other_rows).append(row)
    return replace(sheet, rows=other_rows), replace(sheet, rows=projection_rows)
