"""A study: its settings, and the files that they name."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError, within
from jaxfish._io.text import read_text
from jaxfish._study.schema import FORMAT_VERSION, Settings, complete


@dataclass(frozen=True)
class Study:
    settings: Settings
    source: str | Path  # for messages
    folder: Path  # paths are relative to it

    @classmethod
    def of(cls, study: str | Path | Mapping[str, Any]) -> "Study":
        if isinstance(study, Mapping):
            return cls._checked(study, "study", Path())
        path = Path(study)
        try:
            return cls._checked(tomllib.loads(read_text(path, words_matter=True)), path, path.parent)
        except tomllib.TOMLDecodeError as error:
            hint = "; write a path with / or in 'single quotes'" if "\\" in str(error) or "hex" in str(error) else ""
            raise InputError(f"is not valid TOML: {error}{hint}", source=path) from None

    @classmethod
    def _checked(cls, given: Mapping[str, Any], source: str | Path, folder: Path) -> "Study":
        with within(source=source):
            if (version := given.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
                raise InputError(f"found {version!r}, expected {FORMAT_VERSION}; upgrade jaxfish", "format_version")
            settings = complete(given)
            checks.integer(settings["seed"], "seed", at_least=0, at_most=limits.SEED)
            if not isinstance(settings["name"], str | None):
                raise InputError(f"found {settings['name']!r}, expected text in quotes", "name")
        return cls(settings, source, folder)

    def path(self, value: Any, key: str) -> Path:
        """An existing file or folder. Backslashes count as slashes, so that a study from Windows runs anywhere."""
        if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
            raise InputError(f"found {value!r}, expected a path in quotes", key)
        for spelling in (str(value), str(value).replace("\\", "/")):
            if (path := self.folder / Path(spelling).expanduser()).exists():
                return path
        raise InputError(f"found '{value}', but there is nothing at {path}", key)
