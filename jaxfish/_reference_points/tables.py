"""The tables that go with reference points: per recruit, the yield curve and the Kobe history.

Each has a public function, which checks its arguments, and one beneath it that builds the table.
"""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.errors import InputError, collecting_warnings, warn
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._reference_points.definitions import NAMED_PROXIES
from jaxfish._reference_points.long_run import LongRun
from jaxfish._reference_points.plan import SearchPlan
from jaxfish._reference_points.search import PointsSearch, search_of
from jaxfish._rules.points import (
    ReferencePoints,
    check_points,
    f_msy_at_age,
    warn_if_agreed_far_from,
)
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.history import f_ratio_interval, spr_history
from jaxfish._stock.life_history import TRAITS
from jaxfish._stock.replicate_totals import INTERVAL, history_intervals

_USUAL_SPR = (0.2, 0.3, 0.4, 0.5)

# The yield curve's steps from one point to the next: usually from F = 0 to Fmsy, from there to the
# limit, and on to the ban. It ends with some multiples of the highest point's F.
_FIRST_STEPS = (9, 5, 7)
_LATER_STEPS = 4
_FROM_LAST_POINT = (1, 1.04, 1.1, 1.25)
_CURVE_COLUMNS = ("f_multiplier", "ssb", "ssb_se", "catch", "catch_se", "exploitation_rate", "spr")


def per_recruit(model: Model, *, spr: float | Iterable[float] = _USUAL_SPR) -> pd.DataFrame:
    """Find F0.1, Fmax, Fmed and the F at each share of SPR, with what a recruit gives at each.

    Every F has the selectivity of current F. The biology is the model's in the long run, and its
    recruitment curve plays no part.

    Args:
        model: The stock and its future.
        spr: One share of the unfished SSB per recruit, or several. Each must be above 0 and at
            most 1. Default: 0.2, 0.3, 0.4 and 0.5.

    Returns:
        The table `per_recruit.csv`. It has a row for each `name`: "current", "f0_1", "f_max",
        "f_med", and one such as "f_30_spr" for each share. The other columns are `f_multiplier`
        (a multiple of current F), `spr`, `ssb_per_recruit`, `yield_per_recruit` and `notes`. A
        point that does not exist has a note and no figures.
    """
    return per_recruit_table(population_of(model), spr)


def per_recruit_table(
    model: PopulationModel, spr: float | Iterable[float] = _USUAL_SPR
) -> pd.DataFrame:
    """The table that `per_recruit` describes."""
    given = checks.listed(spr, "spr")
    shares = np.array([checks.number(share, "spr", above=0, at_most=1) for share in given])
    recruit = model.per_recruit()

    multiples = {"current": 1.0}
    for name in NAMED_PROXIES:
        multiples[name] = getattr(recruit, name)(model.current_f)
    at_shares = recruit.multiple_at_spr(model.current_f, shares)
    for share, multiple in zip(shares, at_shares, strict=True):
        multiples[f"f_{100 * share:g}_spr"] = multiple
    table = pd.DataFrame({"name": list(multiples), "f_multiplier": list(multiples.values())})

    exists = table["f_multiplier"].notna()
    f = np.outer(model.current_f, table["f_multiplier"].fillna(0))
    figures = {
        "spr": recruit.spr(f),
        "ssb_per_recruit": recruit.ssb(f),
        "yield_per_recruit": recruit.catch(f),
    }
    notes = exists.map({True: "", False: "does not exist"})
    return table.join(pd.DataFrame(figures)[exists]).assign(notes=notes)


def yield_curve(model: Model, points: ReferencePoints) -> pd.DataFrame:
    """Simulate the long-run mean SSB and catch, from F = 0 to beyond the F of the ban.

    The curve runs through the points, and has the iterations, the horizon and the random numbers
    of their search. Its rows lie closer together where the SSB falls fast.

    Args:
        model: The stock and its future.
        points: The result of `reference_points`.

    Returns:
        The table `yield_curve.csv`. It has a row for each `f_multiplier`, which is a multiple of
        current F. `ssb` and `catch` are means at the horizon, and `ssb_se` and `catch_se` their
        standard errors at that fixed F. Then come `exploitation_rate`, `spr`, the mean catch in
        weight of each age (`catch_age_N`), and the `name` of the point at that F, if there is one.

    Raises:
        InputError: If the points are agreed ones, which have no search.
    """
    population = population_of(model)
    check_points(points)
    search = search_of(points)
    if search is None:
        problem = "are agreed ones, which have no long run; pass the result of reference_points"
        raise InputError(problem, "points")
    return trace_yield_curve(_like(search, population).long_run(), points)


def own_yield_curve(model: PopulationModel, points: ReferencePoints) -> pd.DataFrame | None:
    """A model's yield curve over its whole range, even if the points are another model's.

    It is None if the points are agreed ones, or if the model has no points of its own.
    """
    search = search_of(points)
    if search is None:
        return None
    if search.model is model:
        return trace_yield_curve(search.long_run(), points)
    own_search = _like(search, model)
    long_run = own_search.long_run()
    try:
        with collecting_warnings():  # they concern points that nobody is shown
            own_points = own_search.run(long_run)
    except InputError:
        return None
    return trace_yield_curve(long_run, own_points).assign(name="")


def _like(search: PointsSearch, model: PopulationModel) -> PointsSearch:
    """A search for the usual points of a model, with the size and the seed of another search."""
    plan = SearchPlan.of(
        model,
        is_posterior=False,
        iterations=search.iterations,
        horizon=search.horizon,
        seed=search.seed,
    )
    return plan.on(model)


def trace_yield_curve(long_run: LongRun, points: ReferencePoints) -> pd.DataFrame:
    """The table that `yield_curve` describes."""
    with_own_f = points.table.dropna(subset="f_multiplier").drop_duplicates("f_multiplier")
    name_by_multiple = with_own_f.set_index("f_multiplier")["name"]
    multiples = _multiples_through(np.sort(name_by_multiple.index))

    table = long_run.table(pd.Series(multiples))
    from_draws = pd.DataFrame(long_run.variances_from_draws(multiples))
    for figure in ("ssb", "catch"):
        table[f"{figure}_se"] = np.hypot(table[f"{figure}_se"], np.sqrt(from_draws[figure]))
    age_columns = table.filter(like="catch_age_").columns
    names = table["f_multiplier"].map(name_by_multiple).fillna("")
    return table[[*_CURVE_COLUMNS, *age_columns]].assign(name=names)


def _multiples_through(of_points: np.ndarray) -> np.ndarray:
    """The Fs of the yield curve, which include those of the points. Both are in rising order."""
    step_counts = itertools.chain(_FIRST_STEPS, itertools.repeat(_LATER_STEPS))
    stretches = []
    for (low, high), steps in zip(itertools.pairwise(of_points), step_counts, strict=False):
        shares = np.arange(steps) / steps
        if low == 0:
            shares = shares**1.5  # the SSB falls fastest at a low F
        stretches.append(low + (high - low) * shares)
    stretches.append(of_points[-1] * np.array(_FROM_LAST_POINT))
    return np.concatenate(stretches)


def kobe(model: Model, points: ReferencePoints) -> pd.DataFrame:
    """Set each assessed year's SSB and fishing beside the reference points, as in a Kobe plot.

    Each year is judged on its own weights, maturity and natural mortality, as FRA does. Its
    F / Fmsy is 1 / x, where x times its F leaves, on that biology, the share of SPR that Fmsy
    leaves on the future biology.

    Args:
        model: The stock and its future.
        points: Searched or agreed reference points.

    Returns:
        The table `kobe.csv`. It has a row for each assessed `year`, with the columns of the
        stock's `history` and four more. `spr` is the share of SPR that the year's F left,
        `ssb_ratio` is SSB over the target, `f_ratio` is F / Fmsy, and `u_ratio` is the
        exploitation rate over that at Fmsy. Agreed points have no exploitation rate, so their
        `u_ratio` is empty. With replicates of the assessment, columns that end in `_p5` and `_p95`
        bound the 90 % interval over them.
    """
    population = population_of(model)
    check_points(points)
    return kobe_history(population, points)


def kobe_history(model: PopulationModel, points: ReferencePoints) -> pd.DataFrame:
    """The table that `kobe` describes."""
    history = model.stock.history
    warn_if_agreed_far_from(points, history["ssb"])

    f_msy = f_msy_at_age(points, model.current_f, model.stock.ages)
    spr_msy = float(model.per_recruit().spr(f_msy))
    past = spr_history(model.stock, spr_msy)
    lacking = past.index[past.isna().any(axis=1)]
    if len(lacking):
        warn(
            f"The Kobe history has no F / Fmsy for {years.describe(lacking)}: on the biology of "
            f"the year, no multiple of its F leaves the {100 * spr_msy:.3g} % SPR of Fmsy. "
            "Check that year's F, maturity and M."
        )

    table = history.assign(
        spr=past["spr"],
        ssb_ratio=history["ssb"] / points.target,
        f_ratio=past["f_ratio"],
        u_ratio=history["exploitation_rate"] / at_f_msy(points, "exploitation_rate"),
    )
    if model.stock.replicates is not None:
        table = table.join(_kobe_intervals(model.stock, points, spr_msy))
    return table.reset_index()


def _kobe_intervals(stock: AssessedStock, points: ReferencePoints, spr_msy: float) -> pd.DataFrame:
    """The points are the estimate's in every replicate."""
    table = history_intervals(stock)
    u_msy = at_f_msy(points, "exploitation_rate")
    of_ssb = {f"ssb_ratio_p{level}": table[f"ssb_p{level}"] / points.target for level in INTERVAL}
    of_u = {f"u_ratio_p{level}": table[f"exploitation_rate_p{level}"] / u_msy for level in INTERVAL}
    return table.assign(**of_ssb, **f_ratio_interval(stock, spr_msy), **of_u)


def targets_msy(points: ReferencePoints) -> bool:
    """If not, a target of another definition takes the place of MSY, and its F that of Fmsy."""
    return "target" not in set(points.table["name"])


def at_f_msy(points: ReferencePoints, column: str) -> float:
    """A long-run figure of the points' table at their Fmsy. It is NaN for agreed points."""
    table = points.table
    return table.loc[table["f_multiplier"] == points.f_multiplier, column].max()


def at_age_table(model: PopulationModel, points: ReferencePoints) -> pd.DataFrame:
    """`future_at_age.csv`: the traits once they no longer change, and the Fs."""
    life = model.per_recruit().life
    columns = {
        "age": model.stock.ages,
        **{trait: getattr(life, trait) for trait in TRAITS},
        "selectivity": model.current_f / model.current_f.max(),
        "current_f": model.current_f,
        "f_msy": f_msy_at_age(points, model.current_f, model.stock.ages),
    }
    return pd.DataFrame(columns)
