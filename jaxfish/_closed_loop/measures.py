"""The five performance measures of Okamura et al. (2020), their weighted means, and their regression on the factors."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxfish._rules.index import relative_change

MEASURES = ("sb", "cat_l", "aav", "cat_f", "cc_f")
FACTORS = ("recruitment_sd", "observation_sd", "rho", "lag")
_LAST, _FIRST = 10, 5  # years


def replicate_measures(
    ssb: Float[Array, "years width"],
    catch: Float[Array, "years width"],
    before: int,
    is_linear: Array,
) -> dict[str, Array]:
    """From SSB / SBmsy and catch / MSY. A replicate with no catch in its last years has no AAV, and no weight in it.

    Each comes once more with only the replicates whose first fit is linear, which is all that the regression needs.
    """
    last, first = catch[-_LAST:], catch[before : before + _FIRST].mean(axis=0)
    changes = (last[:-1] + last[1:] > 0).sum(axis=0)
    values = {
        "sb": ssb[-_LAST:].mean(axis=0),
        "cat_l": last.mean(axis=0),
        "aav": relative_change(last[:-1], last[1:]).sum(axis=0) / jnp.maximum(changes, 1),
        "cat_f": first,
        "cc_f": first / jnp.maximum(catch[before - _FIRST : before].mean(axis=0), 1e-300),
        "all": jnp.ones_like(first),
        "has_aav": 1.0 * (changes > 0),
        "has_cc_f": 1.0 * (catch[before - _FIRST : before].sum(axis=0) > 0),
    }
    values["cc_f"] = jnp.where(values["has_cc_f"], values["cc_f"], 0)
    return values | {f"linear_{name}": value * is_linear for name, value in values.items()}


def share_with(measure: str) -> str:
    """The record of the share of the replicates that have this measure."""
    return f"has_{measure}" if measure in ("aav", "cc_f") else "all"


def weighted(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Over the models, by their plausibility: each measure and its standard error."""
    columns, weight = {}, cells["weight"]

    def total(values: pd.Series) -> pd.Series:
        return values.groupby([cells[key] for key in keys], sort=False).sum()

    for name in MEASURES:
        share = total(weight * cells[share_with(name)])
        columns[name] = total(weight * cells[name]) / share
        columns[f"{name}_se"] = total((weight * cells[f"{name}_se"]) ** 2) ** 0.5 / share
    return pd.DataFrame(columns).assign(
        p_linear=total(weight * cells["linear_all"]) / total(weight)
    )


def regression(cells: pd.DataFrame) -> pd.DataFrame:
    """Weighted least squares of each replicate's measures on its rule, its factors, and a linear first fit.

    A rule's effect is its measure in the reference case; a factor's is that of going from its least to its most.
    Replicates that agree in all of those enter as their mean, which gives the same effects.
    """
    design = pd.get_dummies(cells["rule"], dtype=float)[cells["rule"].unique()]
    for name in FACTORS:
        if (span := np.ptp(cells[name])) > 0:
            design[name] = (cells[name] - cells[name].min()) / span
    design, effects = pd.concat([design.assign(linear=1.0), design.assign(linear=0.0)]), {}
    for name in MEASURES:
        share, sums = (
            np.r_[cells[f"linear_{key}"], cells[key] - cells[f"linear_{key}"]]
            for key in (share_with(name), name)
        )
        root = np.sqrt(np.tile(cells["weight"], 2) * share.clip(0))
        effects[name] = np.linalg.lstsq(
            design.to_numpy() * root[:, None], root * sums / share.clip(1e-9)
        )[0]
    return pd.DataFrame({"term": design.columns, **effects})
