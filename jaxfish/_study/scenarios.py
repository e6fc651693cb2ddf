"""Spells out a study's scenarios: the whole settings of each combination."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jaxfish._base import checks, overrides
from jaxfish._base.errors import InputError, suggest, within
from jaxfish._projection.scenario import BASE, check_names, describe
from jaxfish._study.settings.parse import parse_settings
from jaxfish._study.settings.stock import RecruitmentSettings
from jaxfish._study.settings.study import StudySettings

_CHANGEABLE_SECTIONS = (
    "biology",
    "fishing",
    "recruitment",
    "reference_points",
    "rule",
    "mse",
    "index_rule",
    "bioeconomic",
)
_OWN_KEYS = ("name", "vary", "keep_points")
_INSTEAD_OF_PROJECTION = ("index_rule", "closed_loop", "bioeconomic")


@dataclass(frozen=True)
class Variant:
    """The study itself, or the study as one combination of a scenario changes it.

    Attributes:
        name: Of the scenario.
        varied: The values that this combination takes from the scenario's `vary`.
        written: The tables as they were written, without defaults.
        keeps_points: Whether it takes the base's reference points in place of its own.
    """

    name: str
    varied: dict[str, object]
    settings: StudySettings
    written: Mapping[str, Any]
    keeps_points: bool = False

    @property
    def label(self) -> str | None:
        """How a message names it. The base needs no name."""
        return describe(self.name, self.varied)


@dataclass(frozen=True)
class _ScenarioTable:
    """One `[[scenario]]`, taken apart."""

    name: str
    changes: dict[str, Any]
    vary: dict[str, list[object]]
    keeps_points: bool

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "_ScenarioTable":
        with within(case=describe(table["name"], {})):
            vary = overrides.varied_lists(table.get("vary"))
            keeps_points = checks.switch(table.get("keep_points", False), "keep_points")
        changes = {key: value for key, value in table.items() if key not in _OWN_KEYS}
        return cls(table["name"], changes, vary, keeps_points)

    @property
    def sections(self) -> set[str]:
        """Those that it sets or varies."""
        keys = [key for key, value in self.changes.items() if value is not None]
        return {str(key).partition(".")[0] for key in (*keys, *self.vary)}

    def count_cells(self, base_betas: object) -> int:
        """Its combinations x betas."""
        rule = self.changes.get("rule", {})
        betas = rule.get("beta", base_betas) if isinstance(rule, Mapping) else None
        return overrides.count_cells(betas, self.vary)


def spell_out(written: Mapping[str, Any]) -> list[Variant]:
    """The study itself, and then each combination of each of its scenarios."""
    base = Variant(BASE, {}, parse_settings(written), written)
    scenarios = _scenario_tables(base.settings.scenario or [])
    _check_size(base.settings, scenarios)
    variants = [base]
    for scenario in scenarios:
        variants += _variants(base, scenario)
    return variants


def _scenario_tables(tables: Any) -> list[_ScenarioTable]:
    if not checks.is_list(tables) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError("expected each scenario under its own heading [[scenario]]", "scenario")
    check_names(table.get("name") for table in tables)
    return [_ScenarioTable.of(table) for table in tables]


def _check_size(base: StudySettings, scenarios: list[_ScenarioTable]) -> None:
    """Refuse too many scenarios x betas, before anything is expanded, read or fitted."""
    for section in _INSTEAD_OF_PROJECTION:
        in_scenario = any(section in scenario.sections for scenario in scenarios)
        if in_scenario or getattr(base, section) is not None:
            return
    cells = overrides.count_cells(base.rule.beta, {})
    cells += sum(scenario.count_cells(base.rule.beta) for scenario in scenarios)
    overrides.check_cells(cells)


def _variants(base: Variant, scenario: _ScenarioTable) -> list[Variant]:
    with within(case=describe(scenario.name, {})):
        combinations = overrides.combinations(scenario.vary)
    variants = []
    for varied in combinations:
        with within(case=describe(scenario.name, varied)):
            varied_tables = overrides.nested(varied)
            _check_sections([*scenario.changes, *varied_tables], scenario.keeps_points)
            written = overrides.overridden(base.written, scenario.changes)
            written = overrides.overridden(written, varied_tables)
            settings = _without_inherited_bayes(parse_settings(written), base.settings)
        variants.append(Variant(scenario.name, varied, settings, written, scenario.keeps_points))
    return variants


def _check_sections(sections: list[str], keeps_points: bool) -> None:
    for section in sections:
        if section not in _CHANGEABLE_SECTIONS:
            advice = suggest(section, [*_CHANGEABLE_SECTIONS, *_OWN_KEYS])
            raise InputError(f"is not a key that a scenario can set; {advice}", section)
    if keeps_points and "reference_points" in sections:
        problem = "is set together with reference_points, expected only one of them"
        raise InputError(problem, "keep_points")


def _without_inherited_bayes(own: StudySettings, base: StudySettings) -> StudySettings:
    """A scenario that turns a Bayesian fit into one by likelihood need not unset its other keys."""
    own = own.changed(recruitment=_by_likelihood(own.recruitment, base.recruitment))
    if own.mse and own.mse.truth.recruitment and base.mse and base.mse.truth.recruitment:
        recruitment = _by_likelihood(own.mse.truth.recruitment, base.mse.truth.recruitment)
        truth = own.mse.truth.changed(recruitment=recruitment)
        return own.changed(mse=own.mse.changed(truth=truth))
    return own


def _by_likelihood(own: RecruitmentSettings, base: RecruitmentSettings) -> RecruitmentSettings:
    is_asked_anew = "method" in own.model_fields_set - base.model_fields_set
    has_turned = own.method == "likelihood" and (base.method == "bayes" or is_asked_anew)
    was_bayesian = base.method == "bayes" or base.posterior is not None
    if was_bayesian and has_turned and own.posterior == base.posterior:
        return own.changed(priors=None, sampler=None, posterior=None)
    return own
