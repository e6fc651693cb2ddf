"""What all the tables of a study have in common."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, GetPydanticSchema, PlainValidator, model_validator
from pydantic_core import core_schema

from jaxfish._base.errors import InputError

MISSING_KEY = "is missing, and has no default"
Value = TypeVar("Value")

# The type of a key whose value is checked later, while the study is planned, by the library
# function that takes it. A study and a program so get the same checks and the same messages, and
# those can depend on the stock: "expected a whole number from 2021 to 7019".
Forwarded = Annotated[Value, GetPydanticSchema(lambda _type, _handler: core_schema.any_schema())]


class Section(BaseModel):
    """A table of a study. It refuses unknown keys, and a key that is None takes its default.

    Values are kept as they were written, never converted, because `run.json` records them.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_unset_keys(cls, table: object) -> dict[str, object]:
        if not isinstance(table, Mapping):
            keys = ", ".join(cls.model_fields)
            raise InputError(f"found {table!r}, expected a table with keys among {keys}")
        known = cls.model_fields
        return {key: value for key, value in table.items() if value is not None or key not in known}

    def as_dict(self, *keys: str) -> dict[str, Any]:
        """The values of these keys, or else of all, with inner tables as dictionaries too."""
        values = {key: getattr(self, key) for key in keys} if keys else dict(self)
        return {
            key: value.as_dict() if isinstance(value, Section) else value
            for key, value in values.items()
        }

    def changed(self, **values: object) -> Self:
        """A copy with other values for some keys. They are not checked."""
        return self.model_copy(update=values)

    def filled(self, **defaults: object) -> Self:
        """A copy in which those of these keys that are unset have the values given here."""
        unset = {key: value for key, value in defaults.items() if getattr(self, key) is None}
        return self.changed(**unset)


def checked_by(check: Callable[..., object], **bounds: object) -> PlainValidator:
    """The validator of a key that is checked as the study is read, by one of `_base.checks`."""

    def validate(value: object) -> object:
        check(value, "", **bounds)
        return value

    return PlainValidator(validate)


def defaults_of(function: Callable[..., object]) -> dict[str, Any]:
    """The defaults of a library function's arguments, which a study's keys then need not repeat."""
    parameters = inspect.signature(function).parameters
    return {name: parameter.default for name, parameter in parameters.items()}
