"""Finds the F and the SSB that meet the definition of each point."""

from functools import partial

import numpy as np
import pandas as pd

from jaxfish._engine.together import side_by_side
from jaxfish._numerics.search import Vector
from jaxfish._reference_points.settings import SearchSettings
from jaxfish._reference_points.yield_curve import YieldCurve


def locate_points(curve: YieldCurve, settings: SearchSettings) -> pd.DataFrame:
    """Locate the points of every problem of a yield curve.

    Returns:
        A row for each problem (`draw`) and point (`name`), with its `f_multiplier`, `ssb` and
        `catch`. A point that no F meets has NaN in those, but for an SSB that defines it.
    """
    unfished_ssb = curve.mean("ssb", 0.0)
    if settings.proxy_f is None:
        f_msy = curve.checked_maximum(curve.multiple_at_maximum())
    else:
        f_msy = np.full_like(unfished_ssb, settings.proxy_f.multiple)
    msy = curve.mean("catch", f_msy)

    searches = {}
    defined_ssb = {}
    for name, definition in settings.definitions.items():
        own = curve.of_point(name)
        if definition.kind == "msy":
            share = definition.value
            searches[name] = partial(_multiple_at_share_of_msy, own, name, share, f_msy, msy)
        elif definition.kind != "limit":
            scale = unfished_ssb if definition.kind == "unfished" else np.ones_like(unfished_ssb)
            defined_ssb[name] = definition.value * scale
            searches[name] = partial(own.multiple_at_ssb, defined_ssb[name])
    multiples = {"msy": f_msy}
    multiples.update(zip(searches, side_by_side([*searches.values()]), strict=True))
    ban = settings.definitions["ban"]
    if ban.kind == "limit":
        limit = defined_ssb.get("limit", curve.mean("ssb", multiples["limit"]))
        defined_ssb["ban"] = ban.value * limit
        multiples["ban"] = curve.of_point("ban").multiple_at_ssb(defined_ssb["ban"])
    multiples["unfished"] = np.zeros_like(f_msy)

    rows = []
    for name, multiple in multiples.items():
        ssb = defined_ssb[name] if name in defined_ssb else curve.mean("ssb", multiple)
        figures = zip(multiple, ssb, curve.mean("catch", multiple), strict=True)
        rows += [(draw, name, *own) for draw, own in enumerate(figures)]
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame(rows, columns=["draw", "name", "f_multiplier", "ssb", "catch"])


def _multiple_at_share_of_msy(
    curve: YieldCurve, name: str, share: float, f_msy: Vector, msy: Vector
) -> Vector:
    """Two Fs yield a share of MSY. A target takes the lower one, and other points the higher."""
    if share == 1:
        return f_msy
    if name == "target":
        return curve.multiple_below(f_msy, share * msy)
    return curve.multiple_above(f_msy, "catch", share * msy)
