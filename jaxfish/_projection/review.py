"""The check in the guidelines' appendix: an earlier projection beside what has happened since."""

from collections.abc import Container
from statistics import NormalDist

import numpy as np
import pandas as pd

from jaxfish._projection.columns import PERCENTILES
from jaxfish._rules.points import LEVELS

_KEYS = ["scenario", "beta", "year"]
_NORMAL_SCORES = [NormalDist().inv_cdf(level / 100) for level in PERCENTILES]


def realised(earlier: pd.DataFrame, history: pd.DataFrame, fixed: Container[int]) -> pd.DataFrame:
    """`check_realised.csv`: where each newly assessed SSB and recruitment fell in a projection.

    Args:
        earlier: The yearly table of the earlier projection.
        history: The newer assessment's `ssb`, `recruits` and `wild_recruits`, by year. Released
            fish count only in the years in which the projection added any, or fixed the total.
        fixed: The years whose recruits the earlier run fixed.
    """
    assessed_since = earlier[earlier["year"].isin(history.index)]
    rows = []
    for projected in assessed_since.to_dict("records"):
        is_total = projected.get("released_share", 0) > 0 or projected["year"] in fixed
        columns = {"ssb": "ssb", "recruits": "recruits" if is_total else "wild_recruits"}
        for quantity, column in columns.items():
            value = history[column][projected["year"]]
            quantiles = {f"p{level}": projected[f"{quantity}_p{level}"] for level in PERCENTILES}
            percentile, position = _position(value, list(quantiles.values()))
            row = {
                **{key: projected[key] for key in _KEYS},
                "quantity": quantity,
                "realised": value,
                "projected_mean": projected[f"{quantity}_mean"],
                **quantiles,
                "percentile": percentile,
                "position": position,
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _position(value: float, quantiles: list[float]) -> tuple[float, str]:
    """A value's percentile among the projected quantiles, and its position in words.

    Between two quantiles the distribution is taken as lognormal. Beyond them nothing is assumed,
    and the percentile is NaN.
    """
    lowest, highest = quantiles[0], quantiles[-1]
    if lowest == highest:
        return np.nan, "projected without spread"
    if not lowest <= value <= highest:
        return np.nan, "below 5 %" if value < lowest else "above 95 %"
    log_value, *log_quantiles = np.log(np.maximum([value, *quantiles], 1e-300))
    score = np.interp(log_value, log_quantiles, _NORMAL_SCORES)
    return 100 * NormalDist().cdf(score), "within 5-95 %"


def moved_probabilities(earlier: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """`check_probabilities.csv`: the chance of being above each point, then and now.

    It has a row for each scenario, beta and year that is in the yearly tables of both projections.
    """
    chances = [f"p_above_{point}" for point in LEVELS]
    compared = [*_KEYS, *chances]
    both = earlier[compared].merge(now[compared], on=_KEYS, suffixes=("_earlier", "_now"))
    columns = list(_KEYS)
    for name in chances:
        both[f"{name}_change"] = both[f"{name}_now"] - both[f"{name}_earlier"]
        columns += [f"{name}_earlier", f"{name}_now", f"{name}_change"]
    return both[columns]
