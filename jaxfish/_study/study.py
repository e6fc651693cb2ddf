"""A study as it was read: its settings, its scenarios, and where its files are."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxfish._base import checks, overrides
from jaxfish._base.copies import copied
from jaxfish._base.errors import InputError, within
from jaxfish._io.text import read_text
from jaxfish._study.scenarios import Variant, spell_out
from jaxfish._study.settings.parse import is_left_out
from jaxfish._study.settings.study import StudySettings


@dataclass(frozen=True)
class Study:
    """A study with its scenarios spelled out.

    Attributes:
        variants: The study itself, and then each combination of each scenario.
        source: Its file, for messages.
        folder: The one that its paths are relative to.
    """

    variants: list[Variant]
    source: str | Path
    folder: Path

    @classmethod
    def of(cls, study: str | Path | Mapping[str, Any], changes: Mapping[str, Any]) -> "Study":
        """From a TOML file or a dictionary. `changes` override its keys, as a scenario's do."""
        source: str | Path
        if isinstance(study, Mapping):
            written, source, folder = study, "study", Path()
        else:
            path = checks.path(study, "study")
            written, source, folder = _read_toml(path), path, path.parent
        written = copied(overrides.overridden(written, changes))
        with within(source=source):
            return cls(spell_out(written), source, folder)

    @property
    def settings(self) -> StudySettings:
        """Those of the study itself, which runs as the scenario "base"."""
        return self.variants[0].settings

    def path(self, value: object, key: str) -> Path:
        """The existing file or folder that a key names.

        Backslashes count as slashes, so that a study from Windows runs anywhere.
        """
        if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
            raise InputError(f"found {value!r}, expected a path in quotes", key)
        for spelling in (str(value), str(value).replace("\\", "/")):
            path = self.folder / os.path.expanduser(spelling)
            if os.path.exists(path):
                return path
        raise InputError(f"found '{value}', but there is nothing at {path}", key)

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """The block's input errors name the study's file, and say so if they concern a default."""
        with within(source=self.source):
            try:
                yield
            except InputError as error:
                if not self._concerns_default(error):
                    raise
                problem = f"is not set, and its default does not serve: {error.problem}"
                raise InputError(problem, error.key, case=error.case) from error.__cause__

    def _concerns_default(self, error: InputError) -> bool:
        if error.source or error.key is None or "missing" in error.problem:
            return False
        for variant in self.variants:
            if variant.label == error.case:
                return is_left_out(error.key, variant.written)
        return False


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, words_matter=True)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        reason = str(error)
    problem = f"is not valid TOML: {reason}"
    if "\\" in reason or "hex" in reason:  # a Windows path, read as escapes
        problem += "; write a path with / or in 'single quotes'"
    if place := re.search(r"at line (\d+)", reason):
        line = text.split("\n")[int(place[1]) - 1]
        problem += f": {line.strip()[:200]}"
    raise InputError(problem, source=path)
