"""From nested tables to typed settings, with errors in the terms of the study file."""

import typing
from collections.abc import Mapping
from functools import cache

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from jaxfish._base.errors import InputError, suggest
from jaxfish._study.settings.section import MISSING_KEY, Section
from jaxfish._study.settings.study import FORMAT_VERSION, StudySettings

_UNKNOWN_KEY = ("extra_forbidden", "invalid_key")  # pydantic's types of error


def parse_settings(tables: Mapping[str, object]) -> StudySettings:
    """The settings of a study that was written so. Of several faults, one is reported."""
    # This comes first, because a later format may have keys that this one lacks.
    version = tables.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        problem = f"found {version!r}, expected {FORMAT_VERSION}; upgrade jaxfish"
        raise InputError(problem, "format_version")
    try:
        return StudySettings.model_validate(tables)
    except ValidationError as error:
        raise _as_input_error(error.errors()) from None


@cache
def all_keys(table: type[Section] = StudySettings, prefix: str = "") -> dict[str, FieldInfo]:
    """Every key and inner table by its dotted name. A table's own keys come before inner ones."""
    own = {prefix + name: field for name, field in table.model_fields.items()}
    inner: dict[str, FieldInfo] = {}
    for name, field in own.items():
        if model := model_of(field):
            inner |= all_keys(model, f"{name}.")
    return own | inner


def model_of(field: FieldInfo) -> type[Section] | None:
    """The model of an inner table, or None for a key that holds a value."""
    for option in (field.annotation, *typing.get_args(field.annotation)):
        if isinstance(option, type) and issubclass(option, Section):
            return option
    return None


def is_left_out(key: str, tables: Mapping[str, object]) -> bool:
    """Whether this dotted key holds a value, and a study that was written so does not set it."""
    field = all_keys().get(key)
    if field is None or model_of(field):
        return False
    found: object = tables
    for name in key.split("."):
        found = found.get(name) if isinstance(found, Mapping) else None
    return found is None


def _as_input_error(faults: list[ErrorDetails]) -> InputError:
    """An unknown key comes first: it is often the misspelling of one that is missing."""
    unknown = [fault for fault in faults if fault["type"] in _UNKNOWN_KEY]
    fault = (unknown or faults)[0]
    path = [str(name) for name in fault["loc"]]
    if unknown:
        return InputError(f"unknown key; {_advice_on_unknown(path)}", ".".join(path))
    if fault["type"] == "missing":
        return InputError(MISSING_KEY, ".".join(path))
    cause = fault.get("ctx", {}).get("error")
    if not isinstance(cause, InputError):
        return InputError(f"found {fault['input']!r}: {fault['msg']}", ".".join(path))
    return InputError(cause.problem, ".".join([*path, cause.key] if cause.key else path))


def _advice_on_unknown(path: list[str]) -> str:
    """A key of the same table with a like name, or else the tables in which this one belongs."""
    *table, name = path
    if "." in name and ".".join(path) in all_keys():
        *outer, inner = name.split(".")
        return f"put '{inner}' inside the table '{'.'.join(outer)}'"
    known = [key.split(".") for key in all_keys()]
    advice = suggest(name, [key[-1] for key in known if key[:-1] == table])
    homes = [repr(".".join(key)) for key in known if key[-1] == name]
    if homes and advice.startswith("expected"):
        return f"did you mean {' or '.join(homes[:3])}?"
    return advice
