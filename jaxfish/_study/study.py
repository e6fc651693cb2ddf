"""A study: its settings, its scenarios, and the files that they name."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxfish._base import checks, limits, overrides
from jaxfish._base.errors import InputError, suggest, within
from jaxfish._io.text import read_text
from jaxfish._projection.scenario import BASE, check_names, describe
from jaxfish._report.content import ReportOptions
from jaxfish._report.labels import LANGUAGES
from jaxfish._study.schema import FORMAT_VERSION, SCENARIO_SECTIONS, Settings, complete, is_left_out


@dataclass(frozen=True)
class Variant:
    """The study as one combination of a scenario has it."""

    name: str
    varied: dict[str, Any]
    settings: Settings
    given: Mapping[str, Any]  # the settings as they were written
    keeps_points: bool = False

    @property
    def label(self) -> str | None:
        return describe(self.name, self.varied)

    def allow_only(self, sections: tuple[str, ...], problem: str) -> None:
        """Refuse any other section that is not left at its defaults."""
        defaults = complete({"stock": {"path": ""}})
        for section, value in self.settings.items():
            if (
                section not in ("name", "language", "seed", "stock", "report", *sections)
                and value != defaults[section]
            ):
                raise InputError(problem, section)


@dataclass(frozen=True)
class Study:
    variants: list[Variant]  # the study itself comes first
    source: str | Path  # for messages
    folder: Path  # paths are relative to it

    @property
    def settings(self) -> Settings:
        return self.variants[0].settings

    @classmethod
    def of(cls, study: str | Path | Mapping[str, Any], changes: Mapping[str, Any]) -> "Study":
        """`changes` override its keys, as the command line's options do."""
        if isinstance(study, Mapping):
            return cls._checked(overrides.overridden(study, changes), "study", Path())
        path = checks.path(study, "study")
        try:
            given = tomllib.loads(read_text(path, words_matter=True))
            return cls._checked(overrides.overridden(given, changes), path, path.parent)
        except tomllib.TOMLDecodeError as error:
            hint = (
                "; write a path with / or in 'single quotes'"
                if "\\" in str(error) or "hex" in str(error)
                else ""
            )
            raise InputError(
                f"is not valid TOML: {error}{hint}{_line_of(error, path)}", source=path
            ) from None

    @classmethod
    def _checked(cls, given: Mapping[str, Any], source: str | Path, folder: Path) -> "Study":
        with within(source=source):
            if (version := given.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
                raise InputError(
                    f"found {version!r}, expected {FORMAT_VERSION}; upgrade jaxfish",
                    "format_version",
                )
            base = Variant(BASE, {}, complete(given), given)
            checks.integer(base.settings["seed"], "seed", at_least=0, at_most=limits.SEED)
            if not isinstance(base.settings["name"], str | None):
                raise InputError(
                    f"found {base.settings['name']!r}, expected text in quotes", "name"
                )
            checks.choice(base.settings["language"], "language", LANGUAGES)
            with within("report"):
                ReportOptions(**base.settings["report"])
            scenarios = base.settings["scenario"] or []
            if not checks.is_list(scenarios) or not all(
                isinstance(scenario, Mapping) for scenario in scenarios
            ):
                raise InputError(
                    "expected each scenario under its own heading [[scenario]]", "scenario"
                )
            check_names(scenario.get("name") for scenario in scenarios)
            scenarios = [_with_varied_lists(scenario) for scenario in scenarios]
            _check_size(base.settings, scenarios)
            return cls(
                [base, *(each for scenario in scenarios for each in _variants(given, scenario))],
                source,
                folder,
            )

    @contextmanager
    def naming_defaults(self) -> Iterator[None]:
        """An input error of the block that names a key which the study does not have says so."""
        try:
            yield
        except InputError as error:
            variant = next((each for each in self.variants if each.label == error.case), None)
            if (
                variant is None
                or error.source
                or "missing" in error.problem
                or not is_left_out(error.key, variant.given)
            ):
                raise
            problem = f"is not set, and its default does not serve: {error.problem}"
            raise InputError(problem, error.key, case=error.case) from error.__cause__

    def path(self, value: Any, key: str) -> Path:
        """An existing file or folder. Backslashes count as slashes, so that a study from Windows runs anywhere."""
        if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
            raise InputError(f"found {value!r}, expected a path in quotes", key)
        for spelling in (str(value), str(value).replace("\\", "/")):
            if os.path.exists(path := self.folder / os.path.expanduser(spelling)):
                return path
        raise InputError(f"found '{value}', but there is nothing at {path}", key)


def _line_of(error: tomllib.TOMLDecodeError, path: Path) -> str:
    """The text of the line at fault, which names the key."""
    number, lines = re.search(r"at line (\d+)", str(error)), read_text(path).split("\n")
    return f": {lines[int(number[1]) - 1].strip()[:200]}" if number else ""


def _with_varied_lists(scenario: Mapping[str, Any]) -> dict[str, Any]:
    with within(case=describe(scenario["name"], {})):
        return {**scenario, "vary": overrides.varied_lists(scenario.get("vary"))}


def _check_size(study: Settings, scenarios: list[dict[str, Any]]) -> None:
    """Refuse too many refits, or scenarios x betas, before anything is expanded, read or fitted."""
    if any(_has_no_projection(each) for each in (study, *scenarios)):
        return
    checks.integer(
        study["diagnostics"]["bootstrap"],
        "diagnostics.bootstrap",
        at_least=0,
        at_most=limits.REFITS,
    )
    beta = study["rule"]["beta"] = checks.few_betas(study["rule"]["beta"], "rule.beta")
    cells = overrides.count_cells(beta, {})
    for scenario in scenarios:
        rule = scenario.get("rule", {})
        own_beta = rule.get("beta", beta) if isinstance(rule, Mapping) else None
        cells += overrides.count_cells(own_beta, scenario["vary"])
    overrides.check_cells(cells)


def _has_no_projection(sections: Mapping[str, Any]) -> bool:
    """Whether a study or a scenario sets or varies a section that takes the place of the projection and its betas."""
    keys = [key for key, value in sections.items() if value is not None] + list(
        sections.get("vary", ())
    )
    return any(
        str(key).partition(".")[0] in ("index_rule", "closed_loop", "bioeconomic") for key in keys
    )


def _variants(study: Mapping[str, Any], scenario: Mapping[str, Any]) -> list[Variant]:
    changes = dict(scenario)
    name, keeps_points, variants = changes.pop("name"), changes.pop("keep_points", False), []
    with within(case=describe(name, {})):
        combinations = overrides.combinations(changes.pop("vary"))
        checks.switch(keeps_points, "keep_points")
    for varied in combinations:
        with within(case=describe(name, varied)):
            own = overrides.nested(varied)
            for section in (*changes, *own):
                if section not in SCENARIO_SECTIONS:
                    known = [*SCENARIO_SECTIONS, "name", "vary", "keep_points"]
                    raise InputError(
                        f"is not a key that a scenario can set; {suggest(section, known)}", section
                    )
            if keeps_points and "reference_points" in (*changes, *own):
                raise InputError(
                    "is set together with reference_points, expected only one of them",
                    "keep_points",
                )
            given = overrides.overridden(overrides.overridden(study, changes), own)
            variants.append(Variant(name, varied, complete(given), given, keeps_points))
    return variants
