"""Compares procedures on a fishery, and values the information that the adaptive one uses."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.effort import OptimalEffort, optimal_effort
from jaxfish._bioeconomic.fishery import Fishery, assumed_elasticity_of
from jaxfish._bioeconomic.operating_model import OperatingModel, run_trials
from jaxfish._bioeconomic.procedures import (
    OwnProcedure,
    Procedure,
    after_a_survey,
    fixed_effort,
    within_the_season,
)
from jaxfish._bioeconomic.random_inputs import WEEKS, RandomInputs
from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Summary, SummaryRequest, with_variances
from jaxfish._engine.together import side_by_side
from jaxfish._numerics.random import RandomStream

PROCEDURES = ("tac", "fixed_effort", "adaptive")
_NPV_QUARTILES = SummaryRequest(quantiles=("npv",), levels=(0.25, 0.5, 0.75))
_MEAN_COLUMNS = (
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
    """Manage a short-lived stock under each procedure, as Hoshino et al. (2012) did.

    All procedures meet the same random numbers. If the fishery has no `target_effort`, that is
    first found by `optimal_effort`, and the standard errors then include its own.

    Args:
        fishery: The truth, and what the managers assume.
        procedures: The procedures to compare. "tac" takes a share of the catch at the fishery's
            `f_target`. "fixed_effort" keeps to the target effort. "adaptive" departs from that
            after a survey (`survey_cv`) or an assessment within the season (`cpue_cv`). A function
            of a `Season`, written with `jax.numpy`, may return any effort. That is a yearly rate,
            of which each of the two seasons uses half.
        trials: The number of simulations of each procedure.
        years: The years of each trial, at least 2.
        seed: The seed of the random numbers.

    Returns:
        A table with a row for each `procedure`. Money is in millions, and is discounted.

        - `target_effort`; and the fleet's yearly mean `effort` and `catch` (tonnes).
        - `npv_median`, `npv_p25`, `npv_p75`, `npv_mean` and its standard error `npv_se`: the sum of
          a trial's profits.
        - `cv_revenue` and `cv_cost`: their variation over a trial's years, averaged over trials.
        - `p_loss`: the share of the years with a loss. `losses` is the mean sum of a trial's
          losses, as a positive amount, and `losses_se` is its standard error.
        - `p_ssb_below_20` and `p_ssb_above_50`: the share of the trials whose last SSB is below
          20 %, or at least 50 %, of `unfished_ssb`.
        - `exploitation_rate`: the mean share that all fleets take in a fishing season.
        - `p_fit_fails`: the share of the depletion fits that failed. It is NaN but for "adaptive"
          and your own functions, on a fishery with a `cpue_cv`.

    Example:
        >>> table = jf.evaluate_procedures(fishery, ["fixed_effort", "adaptive"], trials=200)
    """
    checks.instance(fishery, "fishery", Fishery, "a Fishery")
    plan = ProcedureTrials.of(fishery, procedures, trials=trials, years=years, seed=seed)
    optimum = optimal_effort(fishery, seed=seed) if fishery.target_effort is None else None
    return plan.run(None, optimum)


@dataclass(frozen=True)
class ProcedureTrials:
    """The checked trials of some procedures on one fishery."""

    fishery: Fishery
    procedures: dict[str, Procedure | None]  # by name; None stands for the TAC
    draws: Draws

    @classmethod
    def of(
        cls, fishery: Fishery, procedures: object, *, trials: object, years: object, seed: int
    ) -> "ProcedureTrials":
        """Check the arguments of `evaluate_procedures`. Nothing is simulated."""
        return cls(fishery, _check_procedures(fishery, procedures), _draws(trials, years, seed))

    def run(self, target_effort: float | None, optimum: OptimalEffort | None) -> pd.DataFrame:
        """Run the trials at the fishery's target effort, or else this one, or else the optimum."""
        if self.fishery.target_effort is not None:
            target_effort = self.fishery.target_effort
        if target_effort is not None:
            effort = float(target_effort)
            results = self._summaries(effort)
        else:
            assert optimum is not None
            effort = optimum.mean
            results = self._summaries_at_optimum(optimum)
        rows = [
            self._row(name, effort, summaries)
            for name, summaries in zip(self.procedures, results, strict=True)
        ]
        return pd.DataFrame(rows)

    def _summaries(self, target_effort: float) -> list[dict[str, Summary]]:
        """Those of each procedure."""
        models = [
            OperatingModel.of(self.fishery, procedure, target_effort)
            for procedure in self.procedures.values()
        ]
        if self.fishery.rescale_catchability and self._has_wrong_elasticity:
            biomass = self._expected_biomass(target_effort)
            models = [model.with_assumed_catch_at(biomass) for model in models]
        return list(grid.run(run_trials, models, self.draws, _NPV_QUARTILES))

    @property
    def _has_wrong_elasticity(self) -> bool:
        return self.fishery.elasticity != assumed_elasticity_of(self.fishery)

    def _expected_biomass(self, target_effort: float) -> float:
        """The mean of the fishing seasons under fixed effort, if the managers were right."""
        as_assumed = replace(self.fishery, elasticity=assumed_elasticity_of(self.fishery))
        model = OperatingModel.of(as_assumed, fixed_effort, target_effort)
        (summaries,) = grid.run(run_trials, [model], self.draws, _NPV_QUARTILES)
        return float(summaries["biomass"].mean)

    def _summaries_at_optimum(self, optimum: OptimalEffort) -> list[dict[str, Summary]]:
        """Their standard errors include what one standard error more effort would change."""
        efforts = optimum.paths["effort"].to_numpy()
        standard_error = efforts.std(ddof=1) / np.sqrt(len(efforts))
        both = [partial(self._summaries, optimum.mean + more) for more in (0, standard_error)]
        at_optimum, at_more_effort = side_by_side(both)
        results = []
        for summaries, moved in zip(at_optimum, at_more_effort, strict=True):
            variances = {name: (moved[name].mean - summaries[name].mean) ** 2 for name in summaries}
            results.append(with_variances(summaries, variances))
        return results

    def _row(self, name: str, effort: float, summaries: dict[str, Summary]) -> dict[str, object]:
        npv = summaries["npv"]
        if not np.isfinite(npv.mean):
            problem = f"'{name}' gave an effort that is negative or not a finite number"
            raise InputError(problem, "procedures")
        assert npv.quantiles is not None
        lower_quartile, median, upper_quartile = npv.quantiles
        is_own_with_cpue = name not in PROCEDURES and self.fishery.cpue_cv is not None
        has_fits = self.procedures[name] is within_the_season or is_own_with_cpue
        return {
            "procedure": name,
            "target_effort": effort,
            "npv_median": float(median),
            "npv_p25": float(lower_quartile),
            "npv_p75": float(upper_quartile),
            "npv_mean": float(npv.mean),
            "npv_se": float(npv.se),
            **{column: float(summaries[column].mean) for column in _MEAN_COLUMNS},
            "losses_se": float(summaries["losses"].se),
            "p_fit_fails": float(summaries["p_fit_fails"].mean) if has_fits else np.nan,
        }


def _check_procedures(fishery: Fishery, procedures: object) -> dict[str, Procedure | None]:
    known = {
        "tac": None,
        "fixed_effort": fixed_effort,
        "adaptive": after_a_survey if fishery.cpue_cv is None else within_the_season,
    }
    given = checks.listed(procedures, "procedures")
    names = [_name_of(procedure) for procedure in given]
    if "tac" in given and fishery.f_target is None:
        raise InputError("is missing, and the procedure 'tac' needs it", "f_target")
    if "adaptive" in given and fishery.cpue_cv is None and fishery.survey_cv is None:
        raise InputError("is missing; the procedure 'adaptive' needs it, or cpue_cv", "survey_cv")
    checks.distinct(names, "procedures")
    return {
        name: OwnProcedure.of(procedure) if callable(procedure) else known[name]
        for name, procedure in zip(names, given, strict=True)
    }


def _name_of(procedure: object) -> str:
    if callable(procedure):
        return getattr(procedure, "__name__", "own")
    return checks.choice(procedure, "procedures", PROCEDURES)


def _draws(trials: object, years: object, seed: int) -> Draws:
    trial_count = checks.integer(trials, "trials", at_least=1, at_most=limits.ITERATIONS)
    year_count = checks.integer(years, "years", at_least=2, at_most=limits.ASSESSED_YEARS)
    source = (RandomStream.of(seed, "bioeconomic"), np.arange(year_count))
    # Roughly, for one trial: a value for each week in the kernel, and twice that drawn each year.
    state_values = WEEKS
    drawn_values = 2 * WEEKS * year_count
    settings = compute.current().in_float64()
    return Draws(RandomInputs.sample, source, trial_count, state_values, drawn_values, settings)


def value_of_information(
    performance: pd.DataFrame, fishery: Fishery, years: int
) -> dict[str, float] | None:
    """What the adaptive procedure gains over fixed effort: the most that its data are worth.

    It is a row of `information.csv`, or None if the table lacks one of the two procedures.
    """
    rows = performance.set_index("procedure")
    if not {"adaptive", "fixed_effort"} <= set(rows.index):
        return None
    npv_gain = rows["npv_mean"]["adaptive"] - rows["npv_mean"]["fixed_effort"]
    added_losses = rows["losses"]["adaptive"] - rows["losses"]["fixed_effort"]
    # The present value of 1 in each year.
    annuity = ((1 + fishery.discount_rate) ** -np.arange(1.0, years + 1)).sum()
    cv = fishery.survey_cv if fishery.cpue_cv is None else fishery.cpue_cv
    # A survey's variance falls in proportion to its effort, which is 1 at a CV of 0.1.
    survey_effort = 0.01 / fishery.survey_cv**2 if fishery.survey_cv else np.nan
    return {
        "cv": cv or 0.0,
        "survey_effort": survey_effort,
        "npv_gain": npv_gain,
        "yearly_gain": npv_gain / annuity,
        "losses_avoided": -added_losses,
    }
