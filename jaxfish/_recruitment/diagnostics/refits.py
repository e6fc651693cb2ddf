"""How firmly the data hold a fit: the jackknife and the bootstrap."""

import math

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxfish._recruitment.diagnostics.residuals import ResidualProcess
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.data_sets import BATCH, in_batches
from jaxfish._recruitment.regimes import RegimeLayout

BOOTSTRAPS = ("parametric", "residual")
_SIMULATED = 8 * BATCH  # series of a bootstrap that are held at a time
_PERCENTILES = (5, 10, 50, 90, 95)


def jackknife(candidate: Candidate, pairs: pd.DataFrame) -> pd.DataFrame:
    """The estimates with each year left out."""
    all_but_one = ~np.eye(len(pairs), dtype=bool)
    return _stacked(candidate, candidate.refit(pairs, all_but_one), year=pairs.index.to_numpy())


def bootstrap(
    candidate: Candidate, pairs: pd.DataFrame, kind: str, refits: int, seed: int
) -> pd.DataFrame:
    """The estimates from new recruits at the same SSBs, for one of the `BOOTSTRAPS`."""
    process = ResidualProcess.of(candidate, pairs)
    random = np.random.default_rng([seed, BOOTSTRAPS.index(kind)])
    log_fitted = np.log(pairs["recruits"].to_numpy()) - process.residual
    every_year = np.ones(len(pairs), bool)
    batches = []
    for rows in in_batches(refits, _SIMULATED):
        shape = (rows.stop - rows.start, len(pairs))
        innovations = _draw_innovations(candidate, process, kind, shape, random)
        log_recruits = log_fitted + process.residuals_from(innovations)
        batches.append(candidate.refit(pairs, every_year, log_recruits))
    tables = {}
    for regime in candidate.layout.regimes:
        tables[regime] = pd.concat([batch[regime] for batch in batches], ignore_index=True)
    return _stacked(candidate, tables, kind=np.full(refits, kind), refit=np.arange(1, refits + 1))


def bootstrap_summary(
    candidate: Candidate, pairs: pd.DataFrame, refits: pd.DataFrame
) -> pd.DataFrame:
    """The percentiles of each parameter over the refits, and its 90 % interval.

    The interval lies between two of those percentiles, except for sd, whose estimate is skewed and
    a little low. Its interval inverts the ratio of the refitted sd to the simulated one.
    """
    regime_of_year = candidate.layout.regime_of(pairs.index)
    rows = []
    for (kind, regime), own in refits.groupby(["kind", "regime"], sort=False):
        for name in candidate.method.parameters:
            estimate = candidate.estimates[str(regime)][name]
            percentiles = {f"p{level}": own[name].quantile(level / 100) for level in _PERCENTILES}
            lower, upper = percentiles["p5"], percentiles["p95"]
            if name == "sd":
                pool = _years_with_sd_of(str(regime), candidate.layout, regime_of_year)
                simulated = estimate * _widening(pool.sum(), candidate)
                lower, upper = estimate * simulated / np.maximum([upper, lower], 1e-12)
            row = {
                "kind": kind,
                "regime": regime,
                "parameter": name,
                "estimate": estimate,
                "lower": lower,
                "upper": upper,
                **percentiles,
                "p_b_at_bound": (own["bound"] != "").mean(),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _draw_innovations(
    candidate: Candidate,
    process: ResidualProcess,
    kind: str,
    shape: tuple[int, int],
    random: np.random.Generator,
) -> Float[np.ndarray, "refits years"]:
    """Standardised innovations for a bootstrap. Each year draws from its own regime's."""
    loss = candidate.method.loss
    if kind == "residual":
        draws = random.uniform(size=shape)
    elif loss == "l2":
        draws = random.normal(size=shape)
    else:
        draws = random.laplace(size=shape)

    layout = candidate.layout
    regimes_with_own_sd = layout.regimes[:1] if "sd" in layout.shared else layout.regimes
    for regime in regimes_with_own_sd:
        pool = _years_with_sd_of(regime, layout, process.regime)
        observed = process.innovations[pool]
        count = len(observed)
        if kind == "residual":
            centred = observed - likelihood.centre(loss, observed, np.ones(count, bool))
            picks = (draws[:, pool] * count).astype(int)
            draws[:, pool] = centred[picks]
        elif loss == "l1":
            draws[:, pool] *= np.abs(observed).mean()  # the Laplace distribution's scale
        draws[:, pool] *= _widening(count, candidate)
    return draws


def _years_with_sd_of(
    regime: str, layout: RegimeLayout, regime_of_year: np.ndarray
) -> Bool[np.ndarray, " years"]:
    """The years whose residuals have this regime's sd: its own, or all if the sd is shared."""
    if "sd" in layout.shared:
        return np.ones(len(regime_of_year), bool)
    return regime_of_year == regime


def _widening(years: int, candidate: Candidate) -> float:
    """The factor that undoes how fitting the mean has narrowed the residuals of so many years."""
    method = candidate.method
    return math.sqrt(years / (years - len(method.family.parameters) - len(method.effects)))


def _stacked(
    candidate: Candidate, tables: dict[str, pd.DataFrame], **labels: np.ndarray
) -> pd.DataFrame:
    """The estimates of each regime, one under the other. `labels` are columns that name a refit."""
    parts = []
    for regime, table in tables.items():
        names = pd.DataFrame({**labels, "regime": regime})
        parts.append(names.join(table[[*candidate.method.columns, "bound"]]))
    return pd.concat(parts, ignore_index=True)
