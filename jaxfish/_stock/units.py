"""The units of an assessment. They only label the results: nothing is converted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jaxfish._base import checks
from jaxfish._base.errors import InputError

NUMBERS = {
    "fish": 1.0,
    "thousands": 1e3,
    "ten thousands": 1e4,
    "millions": 1e6,
    "hundred millions": 1e8,
    "billions": 1e9,
}
GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6, "thousand t": 1e9, "million t": 1e12}


@dataclass(frozen=True)
class Units:
    """A unit is None where it is not known."""

    numbers: str | None = None
    biomass: str | None = None

    @classmethod
    def of(cls, given: Any) -> "Units":
        if not isinstance(given, Mapping | None):
            raise InputError(
                f"found {given!r}, expected a table such as {{ numbers = 'thousands', biomass = 't' }}",
                "units",
            )
        for key, value in (given or {}).items():
            checks.choice(key, "units", ("numbers", "biomass"))
            if value is not None and not (isinstance(value, str) and 0 < len(value) <= 20):
                raise InputError(
                    f"found {value!r}, expected a unit of up to 20 characters", f"units.{key}"
                )
        return cls(**(given or {}))
