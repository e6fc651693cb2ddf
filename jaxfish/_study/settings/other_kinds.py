"""The tables that make a study of another kind than the advice for an assessed stock."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

from jaxfish._base.errors import InputError
from jaxfish._base.years import Years
from jaxfish._bioeconomic.effort import optimal_effort
from jaxfish._bioeconomic.evaluate import evaluate_procedures
from jaxfish._closed_loop.factorial import evaluate_rules
from jaxfish._rules.index import index_rule
from jaxfish._study.settings.section import Forwarded, Section, checked_by, defaults_of

_INDEX = defaults_of(index_rule)
_TRIALS = defaults_of(evaluate_rules)
_PROCEDURES = defaults_of(evaluate_procedures)
_Table = Mapping[str, object]


class IndexRuleSettings(Section):
    """`[index_rule]`: the arguments of `index_rule`."""

    beta: Forwarded[float | Sequence[float]] = _INDEX["beta"]
    target_level: Forwarded[float] = _INDEX["target_level"]
    limit_share: Forwarded[float] = _INDEX["limit_share"]
    ban_share: Forwarded[float] = _INDEX["ban_share"]
    delta: Forwarded[Sequence[float]] = _INDEX["delta"]
    catch_years: Forwarded[int] = _INDEX["catch_years"]
    index_years: Forwarded[int] = _INDEX["index_years"]
    level_years: Forwarded[Years | None] = None
    distribution: Forwarded[Literal["normal", "empirical"]] = _INDEX["distribution"]
    max_increase: Forwarded[float | None] = None
    max_decrease: Forwarded[float | None] = None


class ClosedLoopSettings(Section):
    """`[closed_loop]`: the arguments of `evaluate_rules`."""

    rules: Forwarded[Sequence[str | _Table]] = list(_TRIALS["rules"])
    models: Forwarded[Sequence[int | _Table]] = list(_TRIALS["models"])
    trajectories: Forwarded[Sequence[str | float]] = list(_TRIALS["trajectories"])
    sensitivities: Forwarded[Sequence[int | str | _Table]] = list(_TRIALS["sensitivities"])
    lags: Forwarded[Sequence[int]] = list(_TRIALS["lags"])
    additional: Forwarded[Sequence[int | str | _Table]] = list(_TRIALS["additional"])
    betas: Forwarded[Sequence[float]] = list(_TRIALS["betas"])
    replicates: Forwarded[int] = _TRIALS["replicates"]
    inner_iterations: Forwarded[int] = _TRIALS["inner_iterations"]


def _check_currency(value: object, key: str) -> None:
    if not isinstance(value, str):
        raise InputError(f"found {value!r}, expected its name in quotes", key)


class BioeconomicSettings(Section):
    """`[bioeconomic]`: a series to fit, the arguments of `Fishery`, and the size of the trials.

    The fishery's keys have no defaults here, because the series gives some that are left out.
    """

    series: Forwarded[str | Path | None] = None

    unfished_ssb: Forwarded[float | None] = None
    natural_mortality: Forwarded[float | None] = None
    weight: Forwarded[float | Sequence[float] | None] = None
    catchability: Forwarded[float | None] = None
    cost: Forwarded[float | None] = None
    maturity: Forwarded[float | Sequence[float] | None] = None
    steepness: Forwarded[float | None] = None
    growth_rate: Forwarded[float | None] = None
    unfished_recruits: Forwarded[float | None] = None
    recruitment_sd: Forwarded[float | None] = None
    start: Forwarded[float | None] = None
    catchability_cv: Forwarded[float | None] = None
    effort_elasticity: Forwarded[float | None] = None
    elasticity: Forwarded[float | None] = None
    assumed_elasticity: Forwarded[float | None] = None
    rescale_catchability: Forwarded[bool | None] = None
    external_rate: Forwarded[float | None] = None
    external_sd: Forwarded[float | None] = None
    external_timing: Forwarded[str | None] = None
    cost_range: Forwarded[float | None] = None
    price: Forwarded[float | None] = None
    price_range: Forwarded[float | None] = None
    demand: Forwarded[Mapping[str, float] | None] = None
    discount_rate: Forwarded[float | None] = None
    f_target: Forwarded[float | None] = None
    tac_share: Forwarded[float | Sequence[float] | None] = None
    assessment_cv: Forwarded[float | None] = None
    cpue_cv: Forwarded[float | None] = None
    survey_cv: Forwarded[float | None] = None
    effort_step: Forwarded[float | None] = None
    target_effort: Forwarded[float | None] = None
    search_market: Forwarded[str | None] = None
    search_catch: Forwarded[str | None] = None

    currency: Annotated[str, checked_by(_check_currency)] = "yen"
    procedures: Forwarded[Sequence[str | _Table]] = list(_PROCEDURES["procedures"])
    paths: Forwarded[int] = defaults_of(optimal_effort)["paths"]
    trials: Forwarded[int] = _PROCEDURES["trials"]
    years: Forwarded[int] = _PROCEDURES["years"]
