"""How firmly the data hold a fit: the jackknife, the bootstrap, and the likelihood around the estimate."""

import functools
import math

import numpy as np
import pandas as pd

from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._recruitment.diagnostics.residuals import Noise
from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.estimate import BATCH, Profile, Samples, in_batches
from jaxfish._recruitment.fitting.sharing import Sharing

BOOTSTRAPS = ("parametric", "residual")
_SIMULATED = 8 * BATCH  # series of a bootstrap that are held at a time
_POINTS = 20  # of the likelihood's grid, on each side of the estimate
_DROP = 6.0  # the grid reaches about this far below the best log-likelihood


def _stacked(tables: dict[str, pd.DataFrame], **labels: np.ndarray) -> pd.DataFrame:
    parts = [
        pd.DataFrame({**labels, "regime": regime}).join(table[[*PARAMETERS, "bound"]])
        for regime, table in tables.items()
    ]
    return pd.concat(parts, ignore_index=True)


def jackknife(candidate: Candidate, pairs: pd.DataFrame) -> pd.DataFrame:
    return _stacked(
        candidate.refit(pairs, ~np.eye(len(pairs), dtype=bool)), year=pairs.index.to_numpy()
    )


def bootstrap(
    candidate: Candidate, pairs: pd.DataFrame, kind: str, refits: int, seed: int
) -> pd.DataFrame:
    """New recruits at the same SSBs. Errors are widened by sqrt(n / (n - 2)), as the fit has narrowed them."""
    noise, random = (
        Noise.of(candidate, pairs),
        np.random.default_rng([seed, BOOTSTRAPS.index(kind)]),
    )
    log_fitted = np.log(pairs["recruits"].to_numpy()) - noise.residual
    numbers, batches = np.arange(1, refits + 1), []
    for rows in in_batches(refits, _SIMULATED):
        innovations = _draw_innovations(candidate, noise, kind, len(numbers[rows]), random)
        log_recruits = log_fitted + noise.residuals_from(innovations)
        batches.append(candidate.refit(pairs, np.ones(len(pairs), bool), log_recruits))
    tables = {
        regime: pd.concat([batch[regime] for batch in batches], ignore_index=True)
        for regime in batches[0]
    }
    return _stacked(tables, kind=np.full(refits, kind), refit=numbers)


def _draw_innovations(
    candidate: Candidate, noise: Noise, kind: str, refits: int, random: np.random.Generator
) -> np.ndarray:
    """Standardised errors of a bootstrap, as (refits, years)."""
    years, layout = len(noise.residual), candidate.layout
    shape = refits, years
    if kind == "parametric":
        draws = (
            random.normal(size=shape)
            if candidate.method.loss == "l2"
            else random.laplace(size=shape)
        )
    else:
        draws = random.uniform(size=shape)
    for own in (
        [np.ones(years, bool)] if "sd" in layout.shared else noise.regime == np.c_[layout.regimes]
    ):
        innovations, count = noise.innovations[own], own.sum()
        if kind == "residual":
            centre = likelihood.centre(candidate.method.loss, innovations, np.ones(count, bool))
            draws[:, own] = (innovations - centre)[(draws[:, own] * count).astype(int)]
        elif candidate.method.loss == "l1":
            draws[:, own] *= np.abs(innovations).mean()
        draws[:, own] *= _widening(count)
    return draws


def _widening(years: int) -> float:
    return math.sqrt(years / (years - 2))


def bootstrap_summary(
    candidate: Candidate, pairs: pd.DataFrame, refits: pd.DataFrame
) -> pd.DataFrame:
    """`lower` and `upper` are a 90 % interval: the percentiles, but for sd, whose estimate is skewed and a little low.

    Its interval inverts the ratio of the refitted sd to the simulated one.
    """
    rows, names = [], PARAMETERS[: 3 if candidate.method.autocorrelation == "none" else 4]
    of_year, pooled = candidate.layout.regime_of(pairs.index), "sd" in candidate.layout.shared
    for (kind, regime), own in refits.groupby(["kind", "regime"], sort=False):
        for name in names:
            estimate = candidate.estimates[str(regime)][name]
            levels = {f"p{level}": own[name].quantile(level / 100) for level in (5, 10, 50, 90, 95)}
            ends = np.array([levels["p5"], levels["p95"]])
            if name == "sd":
                simulated = estimate * _widening(
                    len(pairs) if pooled else (of_year == regime).sum()
                )
                ends = estimate * simulated / np.maximum(ends[::-1], 1e-12)
            head = {"kind": kind, "regime": regime, "parameter": name, "estimate": estimate}
            rows.append(
                {
                    **head,
                    "lower": ends[0],
                    "upper": ends[1],
                    **levels,
                    "p_b_at_bound": (own["bound"] != "").mean(),
                }
            )
    return pd.DataFrame(rows)


def profile_likelihood(candidate: Candidate, pairs: pd.DataFrame) -> pd.DataFrame:
    """For each regime, log L on a grid of its a and b, with the scale and rho at their best.

    The other regimes stay at their estimates, but for what they share.
    """
    layout, of_year, tables = candidate.layout, candidate.layout.regime_of(pairs.index), []
    profiles = {
        regime: Profile(candidate.method, Samples.of(pairs, of_year == regime))
        for regime in layout.regimes
    }
    sharing = Sharing(list(profiles.values()), layout.shared)

    def cost(regime: str, log_a: np.ndarray, log_b: np.ndarray) -> np.ndarray:
        costs, losses = [], []
        for other, own in profiles.items():
            held_a, held_b = (np.log([[candidate.estimates[other][name]]]) for name in "ab")
            own_a = log_a if other == regime or "a" in layout.shared else held_a
            own_b = log_b if other == regime or "b" in layout.shared else held_b
            residuals = own.offsets(own_b) - own_a[..., None]
            if candidate.method.autocorrelation == "joint":
                costs.append(
                    likelihood.autoregression(residuals, own.samples.neighbours, positive=True)[0]
                )
            else:
                losses.append(own.mean_loss(residuals))
        return functools.reduce(np.add, costs) if costs else sharing.cost(losses)

    for regime, profile in profiles.items():
        bounds = (sharing.whole if "b" in layout.shared else profile).bounds()
        log_a, log_b = _grid(profile, candidate.estimates[regime], np.ravel(bounds))
        on_grid = profile.in_pieces(functools.partial(cost, regime), log_a, log_b, searches=True)
        columns = {"a": np.exp(log_a[0]), "b": np.exp(log_b[0]), "log_likelihood": -on_grid[0]}
        tables.append(pd.DataFrame({"regime": regime, **columns}))
    return pd.concat(tables, ignore_index=True)


def _grid(profile: Profile, estimate: dict[str, float], bounds: np.ndarray) -> list[np.ndarray]:
    """Log a and log b, through the estimate and over the region that the data allow."""
    log_a, log_b = np.log([estimate["a"], estimate["b"]])
    trials = np.clip(log_b + np.linspace(-3, 3, 121), *bounds)[None]
    cost = profile.cost(trials)
    likely = trials[cost <= max(cost.min(), cost[0, 60]) + _DROP]
    slopes = profile.centred(likely[None])[0]
    margin = (
        np.sqrt(2 * _DROP / profile.used.sum())
        * max(estimate["sd"], 1e-3)
        / (1 - max(estimate["rho"], 0))
    )

    def axis(low: float, middle: float, high: float) -> np.ndarray:
        ends = np.linspace(middle, [min(low, middle), max(high, middle)], _POINTS + 1)
        return np.unique(ends)

    axes = (
        axis(slopes.min() - min(margin, 3), log_a, slopes.max() + min(margin, 3)),
        axis(likely.min(), log_b, likely.max()),
    )
    return [values.reshape(1, -1) for values in np.meshgrid(*axes)]
