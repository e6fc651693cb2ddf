"""The cases of the factorial, and the tables that are made of their results."""

import itertools
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from jaxfish._closed_loop import measures
from jaxfish._closed_loop.loop import RULED_YEARS
from jaxfish._closed_loop.measures import MEASURES, YEARLY
from jaxfish._closed_loop.operating_models import TrueStock
from jaxfish._closed_loop.trials import CandidateRule, Uncertainty
from jaxfish._engine.summaries import Summary

_KEYS = ["trajectory", "sensitivity", "lag", "rule"]
_BASELINE_KEYS = ["trajectory", "sensitivity"]


class FactorialCase(NamedTuple):
    """A combination of all the factors but the model. It is run on every model.

    Its purpose says where its results go:
        main        in every table of measures
        additional  the same, but for the regression
        beta        only in the recovery
        baseline    under the measures of the others, as their divisor
    """

    purpose: Literal["main", "additional", "beta", "baseline"]
    trajectory: str
    uncertainty: Uncertainty
    lag: int
    rule: CandidateRule

    @property
    def labels(self) -> dict[str, int | str]:
        """The columns that name the case in a table."""
        return {
            "trajectory": self.trajectory,
            "sensitivity": self.uncertainty.name,
            "lag": self.lag,
            "rule": self.rule.name,
        }


class FactorialCellResult(NamedTuple):
    """The summaries of one case on one model."""

    case: FactorialCase
    stock: TrueStock
    summaries: dict[str, Summary]


def factorial_tables(results: Sequence[FactorialCellResult]) -> dict[str, pd.DataFrame]:
    """The tables that `evaluate_rules` describes. The results run case by case, the main first."""
    cells = pd.DataFrame([_cell_row(*result) for result in results])
    compared = cells[cells["purpose"].isin(["main", "additional"])]
    performance = _performance(compared, cells[cells["purpose"] == "baseline"])
    main_cells = cells[cells["purpose"] == "main"]
    main_cases = len(main_cells.drop_duplicates(_KEYS))

    baselines = [result for result in results if result.case.purpose == "baseline"]
    others = [result for result in results if result.case.purpose != "baseline"]
    by_case = itertools.groupby(others, key=lambda result: result.case)
    recoveries = [_recovery(case, list(of_models)) for case, of_models in by_case]
    tables = {
        # Without the additional names, the sensitivities may be whole numbers again.
        "performance": performance[:main_cases].infer_objects(),
        "performance_additional": performance[main_cases:].reset_index(drop=True),
        "performance_by_model": _performance_by_model(compared),
        "recovery": pd.concat(recoveries, ignore_index=True),
        "regression": _regressions(main_cells),
        # The baselines cover each trajectory and sensitivity once.
        "operating_models": pd.DataFrame([_operating_model_row(*result) for result in baselines]),
    }
    return {name: table for name, table in tables.items() if len(table)}


def _cell_row(
    case: FactorialCase, stock: TrueStock, summaries: dict[str, Summary]
) -> dict[str, object]:
    """The labels of a cell, its factors, and the means of its replicates' measures."""
    return {
        "purpose": case.purpose,
        **case.labels,
        "model": stock.biology.name,
        "weight": stock.biology.weight,
        "recruitment_sd": case.uncertainty.recruitment_sd,
        "observation_sd": case.uncertainty.observation_sd,
        "rho": case.uncertainty.rho,
        **{name: float(summaries[name].mean) for name in summaries if name not in YEARLY},
        **{f"{name}_se": float(summaries[name].se) for name in MEASURES},
    }


def _performance(cells: pd.DataFrame, baseline_cells: pd.DataFrame) -> pd.DataFrame:
    """Each measure over the baseline's; and then as it is, with its standard error."""
    means = measures.weighted_means(cells, _KEYS)
    baselines = measures.weighted_means(baseline_cells, _BASELINE_KEYS)[list(MEASURES)]
    baseline_of_each = [key[: len(_BASELINE_KEYS)] for key in means.index]
    divisors = baselines.loc[baseline_of_each].set_axis(means.index)
    relative = means[list(MEASURES)] / divisors.where(divisors > 1e-9)
    absolute = means.drop(columns="p_linear").add_prefix("absolute_")
    return relative.join(absolute).assign(p_linear=means["p_linear"]).reset_index()


def _performance_by_model(cells: pd.DataFrame) -> pd.DataFrame:
    table = cells[[*_KEYS, "model", "weight"]].copy()
    for name in MEASURES:
        table[f"absolute_{name}"] = cells[name] / cells[measures.share_column(name)]
    return table


def _recovery(case: FactorialCase, of_models: Sequence[FactorialCellResult]) -> pd.DataFrame:
    """The yearly means of a case over the models. Year 0 is the last before the rule."""
    weights = [result.stock.biology.weight for result in of_models]
    yearly = np.array([[result.summaries[name].mean for name in YEARLY] for result in of_models])
    means = np.average(yearly, axis=0, weights=weights)
    return pd.DataFrame(
        {
            **case.labels,
            "beta": case.rule.beta,
            "year": np.arange(RULED_YEARS + 1),
            **dict(zip(YEARLY, means, strict=True)),
        }
    )


def _regressions(cells: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for trajectory, own_cells in cells.groupby("trajectory", sort=False):
        table = measures.regression(own_cells)
        table.insert(0, "trajectory", str(trajectory))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _operating_model_row(
    case: FactorialCase, stock: TrueStock, summaries: dict[str, Summary]
) -> dict[str, object]:
    biology = stock.biology
    return {
        "model": biology.name,
        "trajectory": case.trajectory,
        "sensitivity": case.uncertainty.name,
        "weight": biology.weight,
        "survival": biology.survival,
        "deterministic_f_msy": biology.f_msy,
        "b_ratio": biology.b_ratio,
        "growth": biology.model.growth,
        **vars(stock.points),
        "first_f": stock.first_f,
        "later_f": stock.later_f[case.trajectory],
        "ssb_ratio_at_start": summaries["ssb_ratio"].mean[0],
    }
