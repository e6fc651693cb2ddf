"""The tables of a cohort analysis. `Assessment` describes their columns."""

import numpy as np
import pandas as pd

from jaxfish._assessment.analysis import CohortAnalysis
from jaxfish._assessment.bootstrap import Bootstrap
from jaxfish._assessment.doubts import agreeing_starts
from jaxfish._assessment.fitting import CohortFit, in_years, yearly_totals
from jaxfish._assessment.method import RHO_QUANTITIES, UNTUNED
from jaxfish._assessment.retrospective import Retrospective
from jaxfish._assessment.ridge_search import RidgeSearch
from jaxfish._stock.replicate_totals import INTERVAL


def at_age(fit: CohortFit) -> pd.DataFrame:
    data = fit.data
    numbers, f = (matrix.to_numpy().T.ravel() for matrix in fit.matrices)
    cells = pd.MultiIndex.from_product([data.oldest_age.index, data.ages], names=["year", "age"])
    table = cells.to_frame(index=False).assign(numbers=numbers, fishing_mortality=f).dropna()
    is_unknown = (table["year"] > data.last_year) & (table["age"] == data.ages[0])
    return table.assign(numbers=table["numbers"].mask(is_unknown)).reset_index(drop=True)


def history(analysis: CohortAnalysis) -> pd.DataFrame:
    fit = analysis.fit
    data = fit.data
    table = fit.totals.copy()
    table["catch"] = (data.matrices["catch"] * data.matrices["weight"]).sum()
    if "catch_weight" in data.given:
        weight = analysis.stock.all_ages["catch_weight"]
        table["catch"] = (data.matrices["catch"] * weight).sum()
    table.loc[data.last_year + 1 :, ["recruits", "f", "catch"]] = np.nan
    return table.join(_intervals(analysis)).reset_index(names="year")


def _intervals(analysis: CohortAnalysis) -> pd.DataFrame:
    """The percentiles of the totals over the replicates that the advice takes."""
    fit, replicates = analysis.fit, analysis.stock.replicates
    if analysis.bootstrap is None or replicates is None:
        return pd.DataFrame()
    years = list(fit.data.years)[: replicates.numbers.shape[-1]]
    numbers, f = (table[years].fillna(0).to_numpy() for table in fit.matrices)
    totals = yearly_totals((replicates.numbers * numbers).mT, (replicates.f * f).mT, fit.data)
    columns = {
        f"{name}_p{level}": np.percentile(values, level, axis=0)
        for name, values in totals.items()
        for level in INTERVAL
    }
    return pd.DataFrame(columns, years)


def indices(fit: CohortFit) -> pd.DataFrame | None:
    found, settings = fit.solution.indices, fit.method.indices
    if found is None:
        return None
    columns = {
        "index": [index.name for index in settings],
        "q": np.exp(found.log_q),
        "power": found.power,
        "sigma": found.sigma,
        "years": [index.observed(fit.data).count() for index in settings],
    }
    return pd.DataFrame(columns)


def residuals(fit: CohortFit) -> pd.DataFrame | None:
    if fit.solution.indices is None:
        return None
    fitted = np.exp(in_years(fit.solution.indices.log_fitted.T, fit.data).T)
    parts = []
    for index, own in zip(fit.method.indices, fitted, strict=True):
        observed = index.observed(fit.data)
        columns = {"index": index.name, "year": observed.index, "observed": observed, "fitted": own}
        parts.append(pd.DataFrame(columns).dropna(subset="observed"))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(residual=np.log(table["observed"] / table["fitted"]))


def summary(analysis: CohortAnalysis) -> pd.DataFrame:
    fit = analysis.fit
    objective = float(fit.solution.objective)
    rows: dict[str, float] = {"objective": objective}
    if fit.method.terminal == UNTUNED:
        rows["objective"] = objective**2
    else:
        rows["ridge_weight"] = fit.method.ridge.weight
        rows["starts"] = len(fit.ends.objective)
        rows["starts_agreeing"] = agreeing_starts(fit).sum()
    if analysis.retrospective is not None:
        rows |= _rhos(analysis.retrospective)
        rows["peels"] = len(analysis.retrospective.peels)
        rows["failed_peels"] = rows["peels"] - len(analysis.retrospective.fitted)
    if analysis.bootstrap is not None:
        is_kept = analysis.bootstrap.is_kept
        rows |= {"refits": len(is_kept), "failed_refits": (~is_kept).sum()}
        if is_kept.any():
            ssb = analysis.bootstrap.last_totals["ssb"][is_kept]
            rows["median_ssb_ratio"] = np.median(ssb) / fit.totals["ssb"][fit.data.last_year]
    return pd.DataFrame({"quantity": [*rows], "value": np.array([*rows.values()], float)})


def _rhos(retrospective: Retrospective) -> dict[str, float]:
    return {f"mohn_rho_{name}": retrospective.mohn_rho(name) for name in RHO_QUANTITIES}


def peels(retrospective: Retrospective) -> pd.DataFrame:
    fits = {0: retrospective.whole, **retrospective.fitted}
    parts = {number: fit.totals.loc[: fit.data.last_year] for number, fit in fits.items()}
    return pd.concat(parts, names=["peel", "year"]).reset_index()


def ridge_trials(search: RidgeSearch) -> pd.DataFrame:
    rows = [
        {
            "weight": trial.whole.method.ridge.weight,
            **_rhos(trial),
            "failed_peels": len(trial.peels) - len(trial.fitted),
            "selected": trial is search.best,
        }
        for trial in search.trials
    ]
    return pd.DataFrame(rows)


def refits(bootstrap: Bootstrap) -> pd.DataFrame:
    columns = {
        "refit": 1 + np.arange(len(bootstrap.faults)),
        "objective": bootstrap.solutions.objective,
        **bootstrap.last_totals,
        "fault": bootstrap.faults,
    }
    return pd.DataFrame(columns)
