"""The tables that go with reference points: per-recruit points, the yield curve and the Kobe history."""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.errors import InputError, warn
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._reference_points.long_run import LongRun
from jaxfish._reference_points.search import SearchPlan, search_of
from jaxfish._rules.points import (
    ReferencePoints,
    check_points,
    f_msy_at_age,
    warn_if_agreed_far_from,
)
from jaxfish._stock.history import spr_history

_USUAL_SPR = (0.2, 0.3, 0.4, 0.5)
_STEPS = (9, 5, 7)  # of the yield curve up to Fmsy, from there to the limit, and on to the ban


def per_recruit(model: Model, *, spr: float | Iterable[float] = _USUAL_SPR) -> pd.DataFrame:
    """Current F, F0.1, Fmax, Fmed and the F at each share of SPR, as multiples of current F.

    Each row has its SPR, and the SSB and yield per recruit. A point that does not exist has a note and no figures.
    """
    return per_recruit_table(population_of(model), spr)


def per_recruit_table(
    model: PopulationModel, spr: float | Iterable[float] = _USUAL_SPR
) -> pd.DataFrame:
    shares = np.array(
        [checks.number(share, "spr", above=0, at_most=1) for share in checks.listed(spr, "spr")]
    )
    one, current_f = model.per_recruit(), model.current_f
    multiples = {
        "current": 1.0,
        **{name: getattr(one, name)(current_f) for name in ("f0_1", "f_max", "f_med")},
    }
    multiples |= zip(
        (f"f_{100 * share:g}_spr" for share in shares),
        one.multiple_at_spr(current_f, shares),
        strict=True,
    )
    table = pd.DataFrame({"name": list(multiples), "f_multiplier": list(multiples.values())})
    missing = table["f_multiplier"].isna()
    f = np.outer(current_f, table["f_multiplier"].fillna(0))
    figures = pd.DataFrame(
        {"spr": one.spr(f), "ssb_per_recruit": one.ssb(f), "yield_per_recruit": one.catch(f)}
    )
    return table.join(figures[~missing]).assign(
        notes=missing.map({True: "does not exist", False: ""})
    )


def yield_curve(model: Model, points: ReferencePoints) -> pd.DataFrame:
    """The long-run mean SSB and catch, in all and by age, from F = 0 to beyond the ban.

    It runs through searched points, on their random numbers, and is dense where the SSB falls fast.
    """
    population = population_of(model)
    check_points(points)
    if (original := search_of(points)) is None:
        raise InputError(
            "are agreed ones, which have no long run; pass the result of reference_points", "points"
        )
    size = {name: getattr(original, name) for name in ("iterations", "horizon", "seed")}
    search = SearchPlan.of(population, is_posterior=False, **size).on(population)
    return trace_yield_curve(search.long_run(), points)


def trace_yield_curve(long_run: LongRun, points: ReferencePoints) -> pd.DataFrame:
    named = (
        points.table.dropna(subset="f_multiplier")
        .drop_duplicates("f_multiplier")
        .set_index("f_multiplier")["name"]
    )
    anchors, multiples = np.sort(named.index), []
    for (low, high), steps in zip(
        itertools.pairwise(anchors), itertools.chain(_STEPS, itertools.repeat(4)), strict=False
    ):
        share = np.arange(steps) / steps
        multiples.extend(
            low + (high - low) * (share**1.5 if low == 0 else share)
        )  # SSB falls fastest at a low F
    multiples.extend(anchors[-1] * np.array([1, 1.04, 1.1, 1.25]))
    table = long_run.table(pd.Series(multiples))
    columns = ["f_multiplier", "ssb", "ssb_se", "catch", "catch_se", "exploitation_rate", "spr"]
    return table[[*columns, *table.filter(like="catch_age_")]].assign(
        name=table["f_multiplier"].map(named).fillna("")
    )


def kobe(model: Model, points: ReferencePoints) -> pd.DataFrame:
    """For each assessed year: SSB over the target, F over Fmsy, and the exploitation rate over that at Fmsy.

    A year's `spr` is on that year's own weights, maturity and M. Its F / Fmsy is 1 / x, where x times its F leaves, on
    that biology, the share of SPR that Fmsy leaves on the future's. Agreed points have no exploitation rate, so their
    `u_ratio` is empty.
    """
    population = population_of(model)
    check_points(points)
    return kobe_history(population, points)


def kobe_history(model: PopulationModel, points: ReferencePoints) -> pd.DataFrame:
    history, table = model.stock.history, points.table
    warn_if_agreed_far_from(points, history["ssb"])
    spr_msy = float(
        model.per_recruit().spr(f_msy_at_age(points, model.current_f, model.stock.ages))
    )
    past = spr_history(model.stock, spr_msy)
    if len(lacking := past.index[past.isna().any(axis=1)]):
        warn(
            f"The Kobe history has no F / Fmsy for {years.describe(lacking)}: on the biology of the year, no multiple "
            f"of its F leaves the {100 * spr_msy:.3g} % SPR of Fmsy. Check that year's F, maturity and M."
        )
    u_msy = table.loc[table["f_multiplier"] == points.f_multiplier, "exploitation_rate"].max()
    columns = {
        "spr": past["spr"],
        "ssb_ratio": history["ssb"] / points.target,
        "f_ratio": past["f_ratio"],
        "u_ratio": history["exploitation_rate"] / u_msy,
    }
    return history.assign(**columns).reset_index()
