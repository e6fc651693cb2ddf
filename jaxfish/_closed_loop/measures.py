"""The performance measures of Okamura et al. (2020), their weighted means and their regression.

    sb      the mean SSB / SBmsy of the last ten years
    cat_l   the mean catch / MSY of those years
    aav     the mean change in the catch between those years
    cat_f   the mean catch / MSY of the first five years under the rule
    cc_f    that catch over the one of the five years before the rule

The `cells` of this module are a table with a row for each case and model. Its columns hold the
means over the replicates of what `replicate_measures` gives.
"""

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float

from jaxfish._rules.index import relative_change

MEASURES = ("sb", "cat_l", "aav", "cat_f", "cc_f")
YEARLY = ("p_above_target", "p_f_above_msy", "ssb_ratio", "catch_ratio", "f_ratio")
FACTORS = ("recruitment_sd", "observation_sd", "rho", "lag")  # of the regression
_LAST_YEARS = 10
_FIRST_YEARS = 5


def yearly_measures(
    ssb: Float[Array, "years width"],
    catch: Float[Array, "years width"],
    f: Float[Array, "years width"],
) -> dict[str, Array]:
    """Each of YEARLY, from SSB / SBmsy, catch / MSY and F / Fmsy."""
    return {
        "ssb_ratio": ssb,
        "catch_ratio": catch,
        "f_ratio": f,
        "p_above_target": ssb > 1,
        "p_f_above_msy": f > 1 + 1e-6,  # so that rounding does not put Fmsy above itself
    }


def replicate_measures(
    ssb: Float[Array, "years width"],
    catch: Float[Array, "years width"],
    past_years: int,
    is_linear: Bool[Array, " width"],
) -> dict[str, Array]:
    """Each replicate's measures, from SSB / SBmsy and catch / MSY.

    A replicate with no catch in its last years has no `aav`, and one with none before the rule has
    no `cc_f`. It then gives 0, and `has_aav` or `has_cc_f` keeps it out of the mean.

    Everything comes once more with the prefix `linear_`, as 0 in the replicates whose first fit is
    not linear. That is all that the regression needs.
    """
    last_catches = catch[-_LAST_YEARS:]
    earlier, later = last_catches[:-1], last_catches[1:]
    changes = (earlier + later > 0).sum(axis=0)

    first_catch = catch[past_years : past_years + _FIRST_YEARS].mean(axis=0)
    catches_before = catch[past_years - _FIRST_YEARS : past_years]
    has_cc_f = catches_before.sum(axis=0) > 0
    catch_change = first_catch / jnp.maximum(catches_before.mean(axis=0), 1e-300)

    values = {
        "sb": ssb[-_LAST_YEARS:].mean(axis=0),
        "cat_l": last_catches.mean(axis=0),
        "aav": relative_change(earlier, later).sum(axis=0) / jnp.maximum(changes, 1),
        "cat_f": first_catch,
        "cc_f": jnp.where(has_cc_f, catch_change, 0),
        "all": jnp.ones_like(first_catch),
        "has_aav": 1.0 * (changes > 0),
        "has_cc_f": 1.0 * has_cc_f,
    }
    return values | {f"linear_{name}": value * is_linear for name, value in values.items()}


def share_column(measure: str) -> str:
    """The column that holds the share of the replicates that have this measure."""
    return f"has_{measure}" if measure in ("aav", "cc_f") else "all"


def weighted_means(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each measure with its standard error, and `p_linear`, over the models by their weights.

    The result has a row for each combination of the keys, which are its index.
    """
    weight = cells["weight"]
    groups = [cells[key] for key in keys]

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(groups, sort=False).sum()

    columns = {}
    for name in MEASURES:
        share = total(weight * cells[share_column(name)])
        columns[name] = total(weight * cells[name]) / share
        columns[f"{name}_se"] = total((weight * cells[f"{name}_se"]) ** 2) ** 0.5 / share
    columns["p_linear"] = total(weight * cells["linear_all"]) / total(weight)
    return pd.DataFrame(columns)


def regression(cells: pd.DataFrame) -> pd.DataFrame:
    """Regress each replicate's measures on its rule, its factors, and a linear first fit.

    A rule's effect is its measure in the reference case. A factor's effect is that of going from
    its least value to its most. The least squares are weighted by the models' weights. Replicates
    that agree in every term enter as their mean, which gives the same effects.
    """
    design = pd.get_dummies(cells["rule"], dtype=float)[cells["rule"].unique()]
    for name in FACTORS:
        span = np.ptp(cells[name])
        if span > 0:
            design[name] = (cells[name] - cells[name].min()) / span
    design = pd.concat([design.assign(linear=1.0), design.assign(linear=0.0)])

    def by_linearity(column: str) -> np.ndarray:
        """The part of the linear replicates in each cell, and then the part of the others."""
        linear = cells[f"linear_{column}"]
        return np.r_[linear, cells[column] - linear]

    effects = {}
    for name in MEASURES:
        share = by_linearity(share_column(name))
        root_weight = np.sqrt(np.tile(cells["weight"], 2) * share.clip(0))
        terms = design.to_numpy() * root_weight[:, None]
        response = root_weight * by_linearity(name) / share.clip(1e-9)
        effects[name] = np.linalg.lstsq(terms, response)[0]
    return pd.DataFrame({"term": design.columns, **effects})
