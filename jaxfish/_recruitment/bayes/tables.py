"""The tables of a posterior, and what is wrong with it if its chains have not converged."""

from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base.checks import rounded_apart
from jaxfish._recruitment.bayes import evidence
from jaxfish._recruitment.bayes.samples import ModelSamples

R_HAT, ESS, PARETO_K = 1.01, 400, 0.7


def model_table(sampled: list[ModelSamples]) -> pd.DataFrame:
    """A row for each model, with both kinds of weight."""
    table = pd.DataFrame(
        [{**each.model.names, "modes": len(each.model.regimes)} for each in sampled]
    )
    log_marginal, errors = np.transpose(
        [(each.log_marginal, each.log_marginal_se) for each in sampled]
    )
    predictive, shapes = map(
        np.array, zip(*(evidence.leave_one_out(each.pointwise) for each in sampled), strict=True)
    )
    table["marginal_weight"], table["marginal_weight_se"] = evidence.marginal_weights(
        log_marginal, errors
    )
    return table.assign(
        stacking_weight=evidence.stacking_weights(predictive),
        log_marginal_likelihood=log_marginal,
        log_marginal_likelihood_se=errors,
        elpd_loo=predictive.sum(axis=1),
        pareto_k=shapes.max(axis=1),
    )


def by_breaks(
    sampled: list[ModelSamples], models: pd.DataFrame, weights: np.ndarray
) -> pd.DataFrame:
    """`models.csv`: each model's weights, shared out among its break years."""
    table = models.assign(weight=weights).loc[
        models.index.repeat([len(each.chances) for each in sampled])
    ]
    shares = ["weight", "marginal_weight", "marginal_weight_se", "stacking_weight"]
    table[shares] = (
        table[shares].to_numpy() * np.concatenate([each.chances for each in sampled])[:, None]
    )
    table["breaks"] = [
        " ".join(map(str, layout.breaks)) for each in sampled for layout in each.model.layouts
    ]
    first = ["curve", "loss", "autocorrelation", "breaks", "labels", "modes", "weight"]
    return table[[*first, *table.columns.drop(first)]].sort_values(
        "weight", ascending=False, kind="stable", ignore_index=True
    )


def parameter_table(sampled: list[ModelSamples]) -> pd.DataFrame:
    """`posterior.csv`."""
    rows: list[dict[str, Any]] = []
    for each in sampled:
        for column, regime in enumerate(each.model.regimes):
            for row, name in enumerate(each.parameters):
                values = each.posterior.values[row, :, column]
                levels = {f"p{level}": np.percentile(values, level) for level in (5, 50, 95)}
                figures = {"mean": values.mean(), "sd": values.std(ddof=1), **levels}
                health = {
                    "r_hat": each.r_hat[row, column],
                    "ess": each.ess[row, column],
                    "divergences": each.diverged.sum(),
                }
                rows.append(
                    {**each.model.names, "regime": regime, "parameter": name, **figures, **health}
                )
    return pd.DataFrame(rows)


def faults(each: ModelSamples) -> list[str]:
    """Which parameters have not converged, and why."""
    found = []
    for column, regime in enumerate(each.model.regimes):
        for row, name in enumerate(each.parameters):
            r_hat, ess, name = (
                each.r_hat[row, column],
                each.ess[row, column],
                name + f" of '{regime}'" * bool(regime),
            )
            if not r_hat < R_HAT:
                why = (
                    "the chains sit in different places"
                    if r_hat > 1.1
                    else "the chains move too slowly"
                )
                found.append(
                    f"{name} has an r_hat of {rounded_apart(r_hat, R_HAT, 3)}, expected below {R_HAT}: {why}"
                )
            elif not ess >= ESS:
                found.append(
                    f"{name} has an effective sample size of {rounded_apart(ess, ESS, 0)}, expected at least {ESS}"
                )
    if count := each.diverged.sum():
        found.append(
            f"{count} of {each.diverged.size} steps diverged, at a corner or funnel that the sampler cannot enter"
        )
    return found
