"""Reads a unit of biomass as FRA writes it, such as 万トン."""

import re

from jaxfish._stock.units import GRAMS

_MASS = re.compile(r"(百万|万|千|百)?(トン|t|kg|g)")
_TIMES = {None: 1.0, "百": 1e2, "千": 1e3, "万": 1e4, "百万": 1e6}


def grams_in(unit: str) -> float | None:
    found = _MASS.fullmatch(unit.strip())
    return None if found is None else _TIMES[found[1]] * GRAMS[found[2].replace("トン", "t")]
