"""Compares procedures on a fishery, and puts a value on the information that the adaptive one uses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic import quarters
from jaxfish._bioeconomic.effort import OptimalEffort, optimal_effort
from jaxfish._bioeconomic.fishery import Fishery, log_sd
from jaxfish._bioeconomic.luck import WEEKS, Luck
from jaxfish._bioeconomic.procedures import (
    OwnProcedure,
    Procedure,
    after_a_survey,
    fixed_effort,
    within_the_season,
)
from jaxfish._bioeconomic.quarters import Management, Operation
from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Summary, SummaryRequest, with_variances
from jaxfish._numerics.random import RandomStream
from jaxfish._stock.mortality import Mortality

PROCEDURES = ("tac", "fixed_effort", "adaptive")
_KEEP = SummaryRequest(quantiles=("npv",), levels=(0.25, 0.5, 0.75))
_MEANS = (
    "cv_revenue",
    "cv_cost",
    "p_loss",
    "losses",
    "p_ssb_below_20",
    "p_ssb_above_50",
    "exploitation_rate",
    "effort",
    "catch",
)


def evaluate_procedures(
    fishery: Fishery,
    procedures: Iterable[str | Procedure] = PROCEDURES,
    *,
    trials: int = 1000,
    years: int = 10,
    seed: int = 1,
) -> pd.DataFrame:
    """Manage a short-lived stock under each procedure, on the same random numbers: a row of indices for each.

    Args:
        fishery: The truth, and what the managers assume.
        procedures: "tac", "fixed_effort", "adaptive", or a function of a `Season` that returns the effort, written
            with `jax.numpy`. That is a yearly rate, of which each of the two seasons uses half.
        trials: Of each procedure.
        years: Of each trial.
        seed: Of the random numbers.
    """
    checks.instance(fishery, "fishery", Fishery, "a Fishery")
    chosen, luck = check_procedures(fishery, procedures), luck_of(trials, years, seed)
    optimum = optimal_effort(fishery, seed=seed) if fishery.target_effort is None else None
    return run_procedures(fishery, chosen, luck, optimum)


@dataclass(frozen=True)
class ProcedureTrials:
    """The checked trials of some procedures on one fishery."""

    fishery: Fishery
    procedures: dict[str, Procedure | None]
    draws: Draws

    @classmethod
    def of(
        cls, fishery: Fishery, procedures: object, *, trials: object, years: object, seed: int
    ) -> "ProcedureTrials":
        """Check the arguments of `evaluate_procedures`. Nothing is simulated."""
        return cls(fishery, check_procedures(fishery, procedures), luck_of(trials, years, seed))

    def run(self, target_effort: float | None, optimum: OptimalEffort | None) -> pd.DataFrame:
        """Run the trials at the fishery's target effort, or else this one, or else the optimum."""
        fishery = self.fishery
        if fishery.target_effort is None:
            fishery = replace(fishery, target_effort=target_effort)
        return run_procedures(fishery, self.procedures, self.draws, optimum)


def run_procedures(
    fishery: Fishery,
    chosen: dict[str, Procedure | None],
    luck: Draws,
    optimum: OptimalEffort | None,
) -> pd.DataFrame:
    """The optimum serves a fishery without a target effort, and its error then counts in the standard errors."""

    def results_at(effort: float) -> Iterator[dict[str, Summary]]:
        cells = [operation(fishery, procedure, effort) for procedure in chosen.values()]
        return grid.run(quarters.trials, cells, luck, _KEEP)

    if fishery.target_effort is not None:
        effort = float(fishery.target_effort)
        results = list(results_at(effort))
    else:
        assert optimum is not None
        efforts = optimum.paths["effort"].to_numpy()
        effort, error = optimum.mean, efforts.std(ddof=1) / np.sqrt(len(efforts))
        results = list(map(_with_error_of_effort, results_at(effort), results_at(effort + error)))
    rows = []
    for (name, procedure), result in zip(chosen.items(), results, strict=True):
        if not np.isfinite(result["npv"].mean):
            raise InputError(
                f"'{name}' gave an effort that is negative or not a finite number", "procedures"
            )
        fits = procedure is within_the_season or (
            name not in PROCEDURES and fishery.cpue_cv is not None
        )
        failures = float(result["p_fit_fails"].mean) if fits else np.nan
        rows.append(
            {
                "procedure": name,
                "target_effort": effort,
                **_indices(result),
                "p_fit_fails": failures,
            }
        )
    return pd.DataFrame(rows)


def _with_error_of_effort(
    result: dict[str, Summary], moved: dict[str, Summary]
) -> dict[str, Summary]:
    """`moved` is the result at one standard error more effort, on the same random numbers."""
    return with_variances(
        result, {name: (moved[name].mean - result[name].mean) ** 2 for name in result}
    )


def check_procedures(fishery: Fishery, procedures: Any) -> dict[str, Procedure | None]:
    known = {
        "tac": None,
        "fixed_effort": fixed_effort,
        "adaptive": after_a_survey if fishery.cpue_cv is None else within_the_season,
    }
    listed = checks.listed(procedures, "procedures")
    names = [
        getattr(each, "__name__", "own")
        if callable(each)
        else checks.choice(each, "procedures", known)
        for each in listed
    ]
    if "tac" in listed and fishery.f_target is None:
        raise InputError("is missing, and the procedure 'tac' needs it", "f_target")
    if "adaptive" in listed and fishery.cpue_cv is None and fishery.survey_cv is None:
        raise InputError("is missing; the procedure 'adaptive' needs it, or cpue_cv", "survey_cv")
    return {
        name: OwnProcedure.of(each) if callable(each) else known[name]
        for name, each in zip(checks.distinct(names, "procedures"), listed, strict=True)
    }


def luck_of(trials: Any, years: Any, seed: Any) -> Draws:
    count = checks.integer(trials, "trials", at_least=1, at_most=limits.ITERATIONS)
    steps = np.arange(checks.integer(years, "years", at_least=2, at_most=limits.ASSESSED_YEARS))
    return Draws(
        Luck.sample,
        (RandomStream.of(seed, "bioeconomic"), steps),
        count,
        WEEKS,
        2 * WEEKS * len(steps),
        compute.current().in_float64(),
    )


def operation(fishery: Fishery, procedure: Procedure | None, effort: float) -> Operation:
    stock, m = fishery._stock, np.float64(fishery.natural_mortality)
    rates = Mortality.of(np.float64(fishery.f_target or 0), m).caught("baranov") * np.array(
        fishery._tac_shares
    )
    errors = (log_sd(cv or 0) for cv in (fishery.assessment_cv, fishery.survey_cv, fishery.cpue_cv))
    assumed = float(fishery.assumed_elasticity or fishery.elasticity)
    return Operation(
        stock=stock,
        natural_mortality=m,
        recruitment_sd=float(fishery.recruitment_sd),
        unfished_ssb=float(fishery.unfished_ssb),
        fleets=fishery._fleets,
        market=fishery._market,
        discount_rate=float(fishery.discount_rate),
        start=fishery.start
        * stock.unfished_recruits
        * stock.unfished_per_recruit(fishery.natural_mortality),
        management=Management(
            procedure, effort, float(fishery.effort_step), assumed, rates, *errors
        ),
    )


def _indices(result: dict[str, Summary]) -> dict[str, float]:
    npv = result["npv"]
    assert npv.quantiles is not None
    low, median, high = npv.quantiles
    figures = {
        "npv_median": median,
        "npv_p25": low,
        "npv_p75": high,
        "npv_mean": npv.mean,
        "npv_se": npv.se,
    }
    figures |= {name: result[name].mean for name in _MEANS} | {"losses_se": result["losses"].se}
    return {name: float(value) for name, value in figures.items()}


def value_of_information(
    performance: pd.DataFrame, fishery: Fishery, years: int
) -> dict[str, float] | None:
    """What the adaptive procedure gains over fixed effort: the most that its assessment or survey is worth."""
    rows = performance.set_index("procedure")
    if not {"adaptive", "fixed_effort"} <= set(rows.index):
        return None
    gain, loss = (
        rows[name]["adaptive"] - rows[name]["fixed_effort"] for name in ("npv_mean", "losses")
    )
    annuity = ((1 + fishery.discount_rate) ** -np.arange(1.0, years + 1)).sum()
    cv = fishery.survey_cv if fishery.cpue_cv is None else fishery.cpue_cv
    survey_effort = 0.01 / fishery.survey_cv**2 if fishery.survey_cv else np.nan
    return {
        "cv": cv or 0.0,
        "survey_effort": survey_effort,
        "npv_gain": gain,
        "yearly_gain": gain / annuity,
        "losses_avoided": -loss,
    }
