"""The tables of a posterior, and what is wrong with it if its chains have not converged."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxfish._base.checks import rounded_apart
from jaxfish._engine.threads import in_threads
from jaxfish._recruitment.bayes import evidence
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws
from jaxfish._recruitment.bayes.use import FutureDraws
from jaxfish._recruitment.relationship import recruitment_table
from jaxfish._recruitment.steepness import STEEPNESS, Unfished

# The limits of Vehtari et al. (2021, 2024).
MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_PARETO_K = 0.7

_NAMES = ["curve", "loss", "autocorrelation", "labels"]  # of a model


def evidence_table(sampled: list[ModelSamples]) -> pd.DataFrame:
    """A row for each model, with both kinds of weight and what they rest on."""
    log_marginal = np.array([samples.log_marginal for samples in sampled])
    log_marginal_se = np.array([samples.log_marginal_se for samples in sampled])
    weights, weights_se = evidence.marginal_weights(log_marginal, log_marginal_se)
    left_out = in_threads(lambda samples: evidence.leave_one_out(samples.pointwise), sampled)
    log_predictive = np.array([each.log_predictive for each in left_out])
    return pd.DataFrame([samples.model.names for samples in sampled]).assign(
        modes=[len(samples.model.regimes) for samples in sampled],
        marginal_weight=weights,
        marginal_weight_se=weights_se,
        stacking_weight=evidence.stacking_weights(log_predictive),
        log_marginal_likelihood=log_marginal,
        log_marginal_likelihood_se=log_marginal_se,
        elpd_loo=log_predictive.sum(axis=1),
        pareto_k=[each.pareto_k.max() for each in left_out],
    )


def model_table(
    sampled: list[ModelSamples], by_model: pd.DataFrame, weights: np.ndarray
) -> pd.DataFrame:
    """`models.csv`: the `evidence_table`, with a model's weights shared among its break years."""
    layout_counts = [len(samples.model.layouts) for samples in sampled]
    table = by_model.assign(weight=weights).loc[by_model.index.repeat(layout_counts)]

    chances = np.concatenate([samples.chances for samples in sampled])
    shared_out = ["weight", "marginal_weight", "marginal_weight_se", "stacking_weight"]
    table[shared_out] = table[shared_out].to_numpy() * chances[:, None]
    layouts = [layout for samples in sampled for layout in samples.model.layouts]
    table["breaks"] = [layout.breaks_text for layout in layouts]

    first = ["curve", "loss", "autocorrelation", "breaks", "labels", "modes", "weight"]
    table = table[[*first, *table.columns.drop(first)]]
    return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)


def parameter_table(sampled: list[ModelSamples], unfished: Unfished | None) -> pd.DataFrame:
    """`posterior.csv`: a row for each model, regime and parameter."""
    by_model = in_threads(lambda samples: _parameter_rows(samples, unfished), sampled)
    return pd.DataFrame([row for rows in by_model for row in rows])


def _parameter_rows(samples: ModelSamples, unfished: Unfished | None) -> list[dict[str, object]]:
    rows = []
    for column, regime in enumerate(samples.model.regimes):
        draws = _with_steepness(samples.model, samples.posterior, column, unfished)
        for name, values in draws.items():
            if name in samples.rows:
                row = samples.rows[name]
                r_hat, ess = samples.r_hat[row, column], samples.ess[row, column]
            elif name in STEEPNESS:
                from jaxfish._recruitment.bayes.convergence import convergence

                r_hat, ess = convergence(values.reshape(samples.diverged.shape))
            else:
                continue
            names = {**samples.model.names, "regime": regime, "parameter": name}
            health = {
                "r_hat": float(r_hat),
                "ess": float(ess),
                "divergences": samples.diverged.sum(),
            }
            rows.append(names | summary_of(values) | health)
    return rows


def summary_of(values: np.ndarray, weights: np.ndarray | None = None) -> dict[str, float]:
    """The mean, the sd and the percentiles of some draws."""
    levels = (5, 50, 95)
    percentiles = weighted_percentiles(values, weights, levels)
    variance = np.cov(values, aweights=weights) if len(values) > 1 else 0.0
    return {
        "mean": np.average(values, weights=weights),
        "sd": float(np.sqrt(variance)),
        **{f"p{level}": value for level, value in zip(levels, percentiles, strict=True)},
    }


def weighted_percentiles(
    values: np.ndarray, weights: np.ndarray | None, levels: Sequence[float]
) -> np.ndarray:
    """Equal weights give the usual percentiles, which are interpolated."""
    if weights is None or not np.ptp(weights):
        return np.percentile(values, levels)
    return np.percentile(values, levels, weights=weights, method="inverted_cdf")


def _with_steepness(
    model: BayesianModel, draws: ParameterDraws, regime: int, unfished: Unfished | None
) -> dict[str, np.ndarray]:
    """The parameters of one regime, and its steepness and R0 if they can be known."""
    method = model.method
    values = draws.of_regime(model, regime)
    if unfished is None:
        return values
    return values | unfished.further_columns(method.family, values, method.bend)


def median_table(
    sampled: list[ModelSamples],
    weights: np.ndarray,
    futures: list[set[int]],
    parameters: pd.DataFrame,
) -> pd.DataFrame:
    """`recruitment.csv`: the medians of the `parameter_table`, the heaviest model first.

    `futures` has the regimes that each model's future can be in.
    """
    medians: dict[tuple[str, ...], dict[str, float]] = {}
    for *names, name, median in parameters[[*_NAMES, "regime", "parameter", "p50"]].to_numpy():
        medians.setdefault(tuple(names), {"rho": 0.0})[name] = median
    rows = []
    for rank, number in enumerate(np.argsort(-weights, kind="stable")):
        samples = sampled[number]
        model = samples.model
        of_model = {
            **model.names,
            "breaks": samples.likeliest_layout.breaks_text,
            "weight": weights[number],
            "selected": rank == 0,
            "notes": "; ".join(faults(samples)),
        }
        for column, regime in enumerate(model.regimes):
            own = medians[*model.names.values(), regime] | model.method.centres
            rows.append({**of_model, "regime": regime, "future": column in futures[number], **own})
    return recruitment_table(rows)


def draw_table(future_draws: list[FutureDraws], unfished: Unfished | None) -> pd.DataFrame:
    """`posterior_draws.csv`: each draw that is followed, with its future regime's parameters."""
    parts = []
    for model, regime, draws in future_draws:
        columns = {
            **model.names,
            "breaks": [model.layouts[layout].breaks_text for layout in draws.layout],
            "regime": model.regimes[regime],
            **_with_steepness(model, draws, regime, unfished),
            **model.method.centres,
            **model.method.bends,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True).rename_axis("draw").reset_index()


def faults(samples: ModelSamples) -> list[str]:
    """A clause for each parameter that has not converged, and one for any divergent steps."""
    found = []
    for column, regime in enumerate(samples.model.regimes):
        for name, row in samples.rows.items():
            fault = _fault_of(samples.r_hat[row, column], samples.ess[row, column])
            if fault:
                subject = f"{name} of '{regime}'" if regime else name
                found.append(f"{subject} has {fault}")
    divergences = samples.diverged.sum()
    if divergences:
        found.append(
            f"{divergences} of {samples.diverged.size} steps diverged, "
            "at a corner or funnel that the sampler cannot enter"
        )
    return found


def _fault_of(r_hat: float, ess: float) -> str | None:
    """What is wrong with one parameter's chains. The comparisons count NaN as a fault."""
    if not r_hat < MAX_R_HAT:
        found = rounded_apart(r_hat, MAX_R_HAT, 3)
        reason = "sit in different places" if r_hat > 1.1 else "move too slowly"
        return f"an r_hat of {found}, expected below {MAX_R_HAT}: the chains {reason}"
    if not ess >= MIN_ESS:
        found = rounded_apart(ess, MIN_ESS, 0)
        return f"an effective sample size of {found}, expected at least {MIN_ESS}"
    return None
