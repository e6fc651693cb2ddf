"""Evaluates rules in closed loop, over every combination of models, histories, uncertainties and lags."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxfish._base import checks, progress
from jaxfish._base.errors import InputError, warn, within
from jaxfish._closed_loop import measures
from jaxfish._closed_loop.delay_difference import Curve, Fished
from jaxfish._closed_loop.evaluation import YEARLY, Effort, RuleEvaluation, check_lags
from jaxfish._closed_loop.harvested import FIRST_YEARS, LATER_YEARS, Harvested, Points, Population
from jaxfish._closed_loop.loop import Errors, Past, Trial
from jaxfish._closed_loop.measures import FACTORS, MEASURES
from jaxfish._closed_loop.points_table import PointsTable
from jaxfish._closed_loop.trials import (
    RULES,
    SENSITIVITIES,
    TRAJECTORIES,
    YARDSTICK,
    Bioparameters,
    TrialRule,
    Uncertainty,
    each_of,
)
from jaxfish._engine.summaries import Summary
from jaxfish._recruitment.future.deviations import Lognormal

YEARS = 50  # under the rule
_PAST = FIRST_YEARS + LATER_YEARS
_KEYS = ["trajectory", "sensitivity", "lag", "rule"]


class Case(NamedTuple):
    trajectory: str
    uncertainty: Uncertainty
    lag: int
    rule: TrialRule


class Truth(NamedTuple):
    curve: Curve
    points: Points
    first_f: float
    later_f: dict[str, float]  # by trajectory


def evaluate_rules(
    rules: Iterable[Any] = RULES,
    *,
    models: Iterable[int | Mapping[str, Any]] = range(1, 17),
    trajectories: Iterable[str | float] = tuple(TRAJECTORIES),
    sensitivities: Iterable[int | str | Mapping[str, Any]] = tuple(SENSITIVITIES),
    lags: Iterable[int] = (0, 1),
    additional: Iterable[int | str | Mapping[str, Any]] = (),
    betas: Iterable[float] = (),
    replicates: int = 100,
    inner_iterations: int = 1000,
    seed: int = 1,
) -> RuleEvaluation:
    """Test rules in closed loop, as Okamura et al. (2020) did: the managers refit the curve every five years.

    Args:
        rules: Each is "status_quo", "forty_ten", "new", "new2", "true_fmsy", a function as `Rule` takes it, or a
            table such as `{"rule": "new", "beta": 0.7, "name": "careful"}`.
        models: Rows of the paper's Table 1, or tables of `survival`, `f_msy`, `b_ratio`, `weight` and `name`.
        trajectories: The mean SSB / SBmsy when the rule starts: "L" (0.2), "M" (1), "H" (1.8) or any number.
        sensitivities: Rows of its Table 2, or tables of `recruitment_sd`, `rho`, `observation_sd`, `observation_rho`,
            `bias`, `abc_sd`, `curve` and `name`.
        lags: 0 sets the ABC from last year's assessment, and 1 from that of the year before.
        additional: Further sensitivities, for the first trajectory and the longest lag alone. The paper's are
            "autocorrelated_observation", "abc_error", "biased_biomass", "beverton_holt" and "ricker".
        betas: The recovery under "new" is followed at each, for that trajectory and lag too.
        replicates: Of each combination.
        inner_iterations: Of the searches for estimated reference points. True ones get ten times as many.
        seed: Of the random numbers.
    """
    plan = FactorialPlan.of(
        rules,
        models=models,
        trajectories=trajectories,
        sensitivities=sensitivities,
        lags=lags,
        additional=additional,
        betas=betas,
        replicates=replicates,
        inner_iterations=inner_iterations,
        seed=seed,
    )
    return plan.run()


@dataclass(frozen=True)
class FactorialPlan:
    """The checked arguments of `evaluate_rules`, with every case spelled out."""

    stocks: list[Bioparameters]
    ends: dict[str, float]
    uncertainties: list[Uncertainty]
    groups: dict[str, list[Case]]
    effort: Effort

    @classmethod
    def of(
        cls,
        rules: Iterable[Any],
        *,
        models: Iterable[int | Mapping[str, Any]],
        trajectories: Iterable[str | float],
        sensitivities: Iterable[int | str | Mapping[str, Any]],
        lags: Iterable[int],
        additional: Iterable[int | str | Mapping[str, Any]],
        betas: Iterable[float],
        replicates: int,
        inner_iterations: int,
        seed: int,
    ) -> "FactorialPlan":
        """Check the arguments of `evaluate_rules`. Nothing is simulated."""
        effort, lags, ends = (
            Effort.of(replicates, inner_iterations, seed),
            check_lags(lags),
            _ends(trajectories),
        )
        stocks, rules = each_of(Bioparameters, models, "models"), each_of(TrialRule, rules, "rules")
        for stock in stocks:
            with within("models", case=f"model '{stock.name}'"):
                stock.model  # noqa: B018
        main = each_of(Uncertainty, sensitivities, "sensitivities")
        further = each_of(Uncertainty, additional, "additional") if list(additional) else []
        checks.distinct([each.name for each in main + further], "additional")
        by_beta = (
            each_of(TrialRule, [{"rule": "new", "beta": beta} for beta in betas], "betas")
            if list(betas)
            else []
        )
        first, lag, named = next(iter(ends)), max(lags), {rule.name for rule in rules}
        groups = {
            "performance": list(
                itertools.starmap(Case, itertools.product(ends, main, lags, rules))
            ),
            "performance_additional": [
                Case(first, each, lag, rule) for each in further for rule in rules
            ],
            "betas": [
                Case(first, each, lag, rule)
                for each in main
                for rule in by_beta
                if rule.name not in named
            ],
        }
        return cls(stocks, ends, main + further, groups, effort)

    def run(self) -> RuleEvaluation:
        """Simulate every case on every model."""
        stocks, ends, groups, effort = self.stocks, self.ends, self.groups, self.effort
        judged, yardstick = (
            groups["performance"] + groups["performance_additional"],
            TrialRule.of(YARDSTICK, 0),
        )
        yardsticks = list(
            dict.fromkeys(Case(case.trajectory, case.uncertainty, 0, yardstick) for case in judged)
        )
        run = _Run(stocks, ends, effort, _truths(stocks, self.uncertainties, ends, effort))
        cells, yearly = run.cells([*judged, *groups["betas"], *yardsticks])
        is_yardstick = cells["case"] >= len(judged) + len(groups["betas"])
        of_judged, of_main = (
            cells[cells["case"] < len(cases)] for cases in (judged, groups["performance"])
        )
        performance = _relative(
            measures.weighted(of_judged, _KEYS), measures.weighted(cells[is_yardstick], _KEYS[:2])
        )
        tables = {
            "performance": performance[: len(groups["performance"])].infer_objects(),
            "performance_additional": performance[len(groups["performance"]) :].reset_index(
                drop=True
            ),
            "performance_by_model": _by_model(of_judged),
            "recovery": _recovery(cells[~is_yardstick], yearly[~is_yardstick.to_numpy()]),
            "regression": pd.concat(
                {
                    key: measures.regression(own)
                    for key, own in of_main.groupby("trajectory", sort=False)
                },
                names=["trajectory"],
            )
            .reset_index(0)
            .reset_index(drop=True),
            "operating_models": run.operating_models(
                cells[is_yardstick], yearly[is_yardstick.to_numpy()]
            ),
        }
        return RuleEvaluation({name: table for name, table in tables.items() if len(table)})


def _ends(trajectories: Any) -> dict[str, float]:
    ends = {}
    for each in checks.distinct(checks.listed(trajectories, "trajectories"), "trajectories"):
        if isinstance(each, str):
            ends[each] = TRAJECTORIES[checks.choice(each, "trajectories", TRAJECTORIES)]
        else:
            ends[f"{checks.number(each, 'trajectories', above=0):g}"] = float(each)
    return ends


def _truths(
    stocks: list[Bioparameters],
    uncertainties: list[Uncertainty],
    ends: dict[str, float],
    effort: Effort,
) -> dict[Any, Truth]:
    """By the model's name and the uncertainty's `truth`."""
    progress.report("Conditioning the operating models")
    pairs = list(itertools.product(dict.fromkeys(each.truth for each in uncertainties), stocks))
    curves = [Curve.conditioned(truth[0], stock.model, stock.b_ratio) for truth, stock in pairs]

    def harvested(variants: int) -> Harvested:
        return effort.true_stocks(
            [
                Population.of(stock.model, curve, truth[1], truth[2], variants)
                for (truth, stock), curve in zip(pairs, curves, strict=True)
            ]
        )

    points = harvested(1).points(Effort.TRUE_STEPS)
    first, later = harvested(len(ends)).histories(points.target, np.array(list(ends.values())))
    for column, name in enumerate(ends):
        if short := dict.fromkeys(
            str(pairs[row][1].name) for row in np.flatnonzero(later[:, column] == 0)
        ):
            warn(
                f"Even without fishing, the history {name} stays short of {ends[name]:g} SBmsy in some trials of the "
                f"models {', '.join(short)}. They get no fishing in those years, and have no cc_f."
            )
    return {
        (stock.name, truth): Truth(
            curves[row],
            jax.tree.map(lambda values, row=row: values[row, 0], points),
            first[row, 0],
            dict(zip(ends, later[row], strict=True)),
        )
        for row, (truth, stock) in enumerate(pairs)
    }


@dataclass(frozen=True)
class _Run:
    stocks: list[Bioparameters]
    ends: dict[str, float]
    effort: Effort
    truths: dict[Any, Truth]

    def cells(self, cases: list[Case]) -> tuple[pd.DataFrame, np.ndarray]:
        """A row for each case and model; and their yearly means, as (rows, YEARLY, years)."""
        needs_tables = any(case.rule.kind == "fitted" for case in cases)
        tables = (
            self.effort.tables([stock.model for stock in self.stocks])
            if needs_tables
            else [None] * len(self.stocks)
        )
        luck = [self.effort.luck(f"model {stock.name}", _PAST + YEARS) for stock in self.stocks]
        trials = [
            self.trial(case, *both)
            for case in cases
            for both in zip(self.stocks, tables, strict=True)
        ]
        results = self.effort.run(trials, luck * len(cases))
        rows, yearly = [], []
        for ((number, case), stock), result in zip(
            itertools.product(enumerate(cases), self.stocks), results, strict=True
        ):
            if not np.isfinite(result["sb"].mean):
                raise InputError(
                    "gave an F that is negative or not a finite number",
                    "rules",
                    case=f"rule '{case.rule.name}'",
                )
            rows.append({"case": number, **_labels(case, stock), **dict(_figures(result))})
            yearly.append([result[name].mean for name in YEARLY])
        return pd.DataFrame(rows), np.array(yearly)

    def trial(self, case: Case, stock: Bioparameters, table: PointsTable | None) -> Trial:
        noise, truth, years = (
            case.uncertainty,
            self.truths[stock.name, case.uncertainty.truth],
            np.arange(_PAST),
        )
        f = np.where(years < FIRST_YEARS, truth.first_f, truth.later_f[case.trajectory])
        return Trial(
            model=stock.model,
            curve=truth.curve,
            recruitment=Lognormal(float(noise.recruitment_sd), float(noise.rho), 0.0, 0.0),
            points=truth.points,
            past=Past(
                Fished(1.0, 1.0, 0.0), f, years >= FIRST_YEARS, np.full(_PAST + YEARS, np.nan)
            ),
            errors=Errors(
                *map(float, (noise.observation_sd, noise.observation_rho, noise.bias, noise.abc_sd))
            ),
            lag=case.lag,
            table=table if case.rule.kind == "fitted" else None,
            kind=case.rule.kind,
            control=case.rule.control,
            beta=case.rule.beta,
            actual_f=np.zeros(YEARS),
        )

    def operating_models(self, cells: pd.DataFrame, yearly: np.ndarray) -> pd.DataFrame:
        rows, stocks = [], {stock.name: stock for stock in self.stocks}
        for cell, start in zip(
            cells.to_dict("records"), yearly[:, YEARLY.index("ssb_ratio"), 0], strict=True
        ):
            stock, truth = (
                stocks[cell["model"]],
                self.truths[cell["model"], (cell["curve"], cell["recruitment_sd"], cell["rho"])],
            )
            head = {
                "model": stock.name,
                "trajectory": cell["trajectory"],
                "sensitivity": cell["sensitivity"],
                "weight": stock.weight,
            }
            given = {
                "survival": stock.survival,
                "deterministic_f_msy": stock.f_msy,
                "b_ratio": stock.b_ratio,
            }
            history = {
                "first_f": truth.first_f,
                "later_f": truth.later_f[cell["trajectory"]],
                "ssb_ratio_at_start": start,
            }
            rows.append(
                {**head, **given, "growth": stock.model.growth, **vars(truth.points), **history}
            )
        return pd.DataFrame(rows)


def _labels(case: Case, stock: Bioparameters) -> dict[str, Any]:
    keys = dict(
        zip(_KEYS, (case.trajectory, case.uncertainty.name, case.lag, case.rule.name), strict=True)
    )
    factors = {
        name: getattr(case.uncertainty, name) for name in ("curve", *FACTORS) if name != "lag"
    }
    return {**keys, "beta": case.rule.beta, "model": stock.name, "weight": stock.weight, **factors}


def _figures(result: dict[str, Summary]) -> Iterator[tuple[str, float]]:
    yield from (
        (name, float(summary.mean)) for name, summary in result.items() if name not in YEARLY
    )
    yield from ((f"{name}_se", float(result[name].se)) for name in MEASURES)


def _relative(own: pd.DataFrame, yardsticks: pd.DataFrame) -> pd.DataFrame:
    """Each measure over the yardstick's; and then as it is, with its standard error."""
    scale = yardsticks.loc[[key[:2] for key in own.index]].set_axis(own.index)
    relative = own[list(MEASURES)] / scale[list(MEASURES)].where(lambda values: values > 1e-9)
    return relative.join(
        own.rename(columns=lambda name: name if name == "p_linear" else f"absolute_{name}")
    ).reset_index()


def _by_model(cells: pd.DataFrame) -> pd.DataFrame:
    absolute = {
        f"absolute_{name}": cells[name] / cells[measures.share_with(name)] for name in MEASURES
    }
    return cells[[*_KEYS, "model", "weight"]].assign(**absolute)


def _recovery(cells: pd.DataFrame, yearly: np.ndarray) -> pd.DataFrame:
    """Year 0 is the last before the rule."""
    parts = []
    for _, own in cells.reset_index(drop=True).groupby("case"):
        means = np.average(yearly[own.index], axis=0, weights=own["weight"])
        head = {key: own[key].iloc[0] for key in (*_KEYS, "beta")}
        parts.append(
            pd.DataFrame(
                {**head, "year": np.arange(YEARS + 1), **dict(zip(YEARLY, means, strict=True))}
            )
        )
    return pd.concat(parts, ignore_index=True)
