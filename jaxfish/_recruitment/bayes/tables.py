"""The tables of a posterior, and what is wrong with it if its chains have not converged."""

import numpy as np
import pandas as pd

from jaxfish._base.checks import rounded_apart
from jaxfish._recruitment.bayes import evidence
from jaxfish._recruitment.bayes.samples import ModelSamples
from jaxfish._recruitment.bayes.use import FutureDraws, PosteriorUse
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._recruitment.relationship import COLUMNS

# The limits of Vehtari et al. (2021, 2024).
MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_PARETO_K = 0.7


def evidence_table(sampled: list[ModelSamples]) -> pd.DataFrame:
    """A row for each model, with both kinds of weight and what they rest on."""
    log_marginal = np.array([samples.log_marginal for samples in sampled])
    log_marginal_se = np.array([samples.log_marginal_se for samples in sampled])
    weights, weights_se = evidence.marginal_weights(log_marginal, log_marginal_se)
    left_out = [evidence.leave_one_out(samples.pointwise) for samples in sampled]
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


def parameter_table(sampled: list[ModelSamples]) -> pd.DataFrame:
    """`posterior.csv`: a row for each model, regime and parameter."""
    rows = []
    for samples in sampled:
        rows += _parameter_rows(samples)
    return pd.DataFrame(rows)


def _parameter_rows(samples: ModelSamples) -> list[dict[str, object]]:
    rows = []
    for column, regime in enumerate(samples.model.regimes):
        for row, name in enumerate(samples.parameters):
            values = samples.posterior.values[row, :, column]
            summary = {
                **samples.model.names,
                "regime": regime,
                "parameter": name,
                "mean": values.mean(),
                "sd": values.std(ddof=1),
                **{f"p{level}": np.percentile(values, level) for level in (5, 50, 95)},
                "r_hat": samples.r_hat[row, column],
                "ess": samples.ess[row, column],
                "divergences": samples.diverged.sum(),
            }
            rows.append(summary)
    return rows


def median_table(
    sampled: list[ModelSamples], weights: np.ndarray, use: PosteriorUse
) -> pd.DataFrame:
    """`recruitment.csv`: the medians of each model and regime, the heaviest model first."""
    rows = []
    for rank, number in enumerate(np.argsort(-weights, kind="stable")):
        samples = sampled[number]
        of_model = {
            **samples.model.names,
            "breaks": samples.likeliest_layout.breaks_text,
            "weight": weights[number],
            "selected": rank == 0,
            "notes": "; ".join(faults(samples)),
        }
        medians = np.median(samples.posterior.values, axis=1)
        is_future = use.future_chances(samples.model) > 0
        for column, regime in enumerate(samples.model.regimes):
            parameters = dict(zip(PARAMETERS, medians[:, column], strict=True))
            rows.append({**of_model, "regime": regime, "future": is_future[column], **parameters})
    return pd.DataFrame(rows, columns=COLUMNS)


def draw_table(future_draws: list[FutureDraws]) -> pd.DataFrame:
    """`posterior_draws.csv`: each draw that is followed, with its future regime's parameters."""
    parts = []
    for model, regime, draws in future_draws:
        columns = {
            **model.names,
            "breaks": [model.layouts[layout].breaks_text for layout in draws.layout],
            "regime": model.regimes[regime],
            **dict(zip(PARAMETERS, draws.values[..., regime], strict=True)),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True).rename_axis("draw").reset_index()


def faults(samples: ModelSamples) -> list[str]:
    """A clause for each parameter that has not converged, and one for any divergent steps."""
    found = []
    for column, regime in enumerate(samples.model.regimes):
        for row, name in enumerate(samples.parameters):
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
