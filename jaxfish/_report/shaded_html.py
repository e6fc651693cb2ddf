"""A shaded table as HTML. It is written out here, because a template is slow at so many cells."""

import html
import math

import numpy as np

from jaxfish._report.shaded import ShadedTable

_SHADES = 10  # of each palette in the style sheet of `page.html`
_PALETTES = {"chance": "p", "difference": "p", "added_risk": "p", "risk": "r", "amount": "m"}


def shaded_html(table: ShadedTable) -> str:
    """The `<table>`, with the measure as its caption."""
    values = table.as_shown()
    of_zero = f".{table.measure.decimals}f"
    of_others = f"+{of_zero}" if table.measure.is_difference else of_zero
    openings = _openings(table, values)
    rows = []
    for names, tags, numbers in zip(table.row_names, openings, values.tolist(), strict=True):
        cells = [
            tag if math.isnan(value) else f"{tag}{value:{of_others if value else of_zero}}"
            for tag, value in zip(tags, numbers, strict=True)
        ]
        rows.append(f"<tr>{_headings(names, 'th')}{''.join(cells)}")
    head = _headings(table.row_headings, "th") + _headings(table.column_names, "th class=n")
    return (
        f"<table class=shaded><caption>{html.escape(table.measure.title)}</caption>"
        f"<thead><tr>{head}<tbody>{''.join(rows)}</table>"
    )


def _headings(texts: list[int] | list[str] | tuple[str, ...], tag: str) -> str:
    return "".join(f"<{tag}>{html.escape(str(text))}" for text in texts)


def _openings(table: ShadedTable, values: np.ndarray) -> list[list[str]]:
    """The opening tag of each cell. A blank has no shade, and nor has no risk or no difference."""
    shading = table.measure.shading
    shares = np.nan_to_num(values) / max(table.measure.full_shade, 1e-300)
    is_plain = np.isnan(values)
    if shading == "risk" or table.measure.is_difference:
        is_plain |= values == 0
    if table.measure.is_difference:
        shares = (1 + (-shares if shading == "added_risk" else shares)) / 2
    shades = np.clip(_SHADES * shares, 0, _SHADES - 1).astype(int)
    tags = [f"<td class={_PALETTES[shading]}{shade}>" for shade in range(_SHADES)]
    return np.array([*tags, "<td>"], object)[np.where(is_plain, _SHADES, shades)].tolist()
