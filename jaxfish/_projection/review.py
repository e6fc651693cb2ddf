"""The check in the guidelines' appendix: an earlier projection beside what has happened since."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from jaxfish._projection.result import PERCENTILES
from jaxfish._rules.points import LEVELS

_SCORES = [NormalDist().inv_cdf(level / 100) for level in PERCENTILES]


def realised(earlier: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """Where each newly assessed SSB and recruitment falls in the earlier projection, for each of its betas."""
    rows = []
    for cell in earlier[earlier["year"].isin(history.index)].to_dict("records"):
        for quantity in ("ssb", "recruits"):
            value = history[quantity][cell["year"]]
            levels = {f"p{level}": cell[f"{quantity}_p{level}"] for level in PERCENTILES}
            head = {key: cell[key] for key in ("scenario", "beta", "year")}
            figures = {
                "quantity": quantity,
                "realised": value,
                "projected_mean": cell[f"{quantity}_mean"],
            }
            rows.append({**head, **figures, **levels, **_position(value, list(levels.values()))})
    return pd.DataFrame(rows)


def _position(value: float, quantiles: list[float]) -> dict[str, float | str]:
    """Between two stored percentiles, the distribution is taken as lognormal. Beyond them nothing is assumed."""
    if quantiles[0] == quantiles[-1]:
        return {"percentile": np.nan, "position": "projected without spread"}
    if not quantiles[0] <= value <= quantiles[-1]:
        return {
            "percentile": np.nan,
            "position": "below 5 %" if value < quantiles[0] else "above 95 %",
        }
    logs = np.log(np.maximum([value, *quantiles], 1e-300))
    return {
        "percentile": 100 * NormalDist().cdf(np.interp(logs[0], logs[1:], _SCORES)),
        "position": "within 5-95 %",
    }


def moved_probabilities(earlier: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """The chances of being above each point, then and now, for the betas and years of both projections."""
    keys, chances = ["scenario", "beta", "year"], [f"p_above_{point}" for point in LEVELS]
    both = earlier[keys + chances].merge(
        now[keys + chances], on=keys, suffixes=("_earlier", "_now")
    )
    for name in chances:
        both[f"{name}_change"] = both[f"{name}_now"] - both[f"{name}_earlier"]
    return both[
        keys + [f"{name}_{when}" for name in chances for when in ("earlier", "now", "change")]
    ]
