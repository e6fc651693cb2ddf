"""A study of a short-lived stock's management, with its scenarios."""

import dataclasses
import itertools
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base import progress
from jaxfish._base.errors import InputError, within
from jaxfish._bioeconomic.effort import optimal_effort
from jaxfish._bioeconomic.evaluate import ProcedureTrials, value_of_information
from jaxfish._bioeconomic.fishery import Fishery
from jaxfish._bioeconomic.fits import fit_demand, fit_production
from jaxfish._io.series import read_economic_series
from jaxfish._projection.scenario import labels
from jaxfish._study.results import Results
from jaxfish._study.schema import Settings
from jaxfish._study.study import Variant

TABLES = ["performance", "information", "target_effort", "target_effort_paths", "fitted_parameters"]
_SHOWN = ["procedure", "npv_median", "p_loss", "losses", "p_ssb_above_50"]


def evaluate(results: Results, stock: object) -> None:
    study, seed = results._study, results._study.settings["seed"]
    base = study.settings["bioeconomic"]
    if stock is not None:
        raise InputError(
            "does not apply to a study with bioeconomic, which describes its own stock",
            "stock.path",
        )
    with within("bioeconomic"):
        if not isinstance(base["currency"], str):
            raise InputError(f"found {base['currency']!r}, expected its name in quotes", "currency")
        path = None if base["series"] is None else study.path(base["series"], "series")
        with within(source=path):
            fitted = {} if path is None else _fitted(path, base, results)
    for variant, key in itertools.product(study.variants, ("series", "paths", "currency")):
        if (variant.settings["bioeconomic"] or {}).get(key) != base[key]:
            raise InputError(
                "is the same in every scenario", f"bioeconomic.{key}", case=variant.label
            )
    fisheries = [_fishery(variant, fitted) for variant in study.variants]
    with within("bioeconomic"):
        effort, optimum = fisheries[0].target_effort, None
        if effort is None:
            progress.report("Searching for the most profitable effort")
            optimum = optimal_effort(fisheries[0], paths=base["paths"], seed=seed)
            results.tables |= {"target_effort": optimum.table, "target_effort_paths": optimum.paths}
            results._headlines.append(optimum)
    tables, values = [], []
    for variant, fishery in progress.track(
        "Running the trials", zip(study.variants, fisheries, strict=True), len(fisheries)
    ):
        own = variant.settings["bioeconomic"]
        with within("bioeconomic", case=variant.label):
            table = _trials(fishery, own, seed).run(effort, optimum)
        tables.append((variant, table))
        if value := value_of_information(table, fishery, own["years"]):
            values.append((variant, pd.DataFrame([value])))
    base |= vars(fisheries[0]) if base["series"] is None else {}  # the defaults, for the record
    money = f"million {base['currency']}"
    results.tables["performance"] = table = _stacked(tables).assign(
        money_unit=money, catch_unit="t"
    )
    if values:
        results.tables["information"] = _stacked(values).assign(money_unit=money)
    results._show(
        f"Performance, in {money}",
        pd.concat([table.loc[:, :"procedure"].iloc[:, :-1], table[_SHOWN]], axis=1),
    )


def _fitted(path: Path, section: Settings, results: Results) -> Settings:
    """What the study leaves out, and its series can give."""
    series, tables = read_economic_series(path), []
    fitted: Settings = {}
    if section["catchability"] is None:
        tables.append(
            fit_production(
                series, **{key: section[key] for key in ("effort_elasticity", "elasticity")}
            )
        )
        fitted |= zip(tables[0]["parameter"], tables[0]["estimate"], strict=True)
    if section["price"] is None and section["demand"] is None:
        fitted["demand"] = demand = fit_demand(series)
        tables.append(
            pd.DataFrame(
                {
                    "parameter": [f"demand.{key}" for key in demand],
                    "estimate": list(demand.values()),
                }
            )
        )
    if not tables:
        raise InputError(
            "has nothing to fit: the study gives both the catchability and the price", "series"
        )
    results.tables["fitted_parameters"] = pd.concat(tables, ignore_index=True)
    results._show("Fitted to the series", results.tables["fitted_parameters"])
    return fitted


def _fishery(variant: Variant, fitted: Settings) -> Fishery:
    section = variant.settings["bioeconomic"]
    with within(case=variant.label):
        variant.allow_only(
            ("bioeconomic", "scenario"), "does not apply to a study with bioeconomic"
        )
        with within("bioeconomic"):
            given: dict[str, Any] = {}
            for field in dataclasses.fields(Fishery):
                if (
                    value := fitted.get(field.name)
                    if section[field.name] is None
                    else section[field.name]
                ) is not None:
                    given[field.name] = value
                elif field.default is dataclasses.MISSING:
                    raise InputError("is missing, and has no default", field.name)
            fishery = Fishery(**given)
            _trials(fishery, section, 1)
    return fishery


def _trials(fishery: Fishery, section: Settings, seed: int) -> ProcedureTrials:
    return ProcedureTrials.of(
        fishery, section["procedures"], trials=section["trials"], years=section["years"], seed=seed
    )


def _stacked(tables: list[tuple[Variant, pd.DataFrame]]) -> pd.DataFrame:
    heads = labels(
        [(variant.name, variant.varied) for variant, table in tables for _ in table.index]
    )
    return heads.join(pd.concat([table for _, table in tables], ignore_index=True))
