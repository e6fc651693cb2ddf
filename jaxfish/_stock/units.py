"""The units of an assessment. They only label the results: nothing is converted."""

from collections.abc import Mapping
from dataclasses import dataclass

from jaxfish._base import checks
from jaxfish._base.errors import InputError

# The units that jaxfish knows, each with its size in fish or in grams.
NUMBERS = {
    "fish": 1.0,
    "thousands": 1e3,
    "ten thousands": 1e4,
    "hundred thousands": 1e5,
    "millions": 1e6,
    "ten millions": 1e7,
    "hundred millions": 1e8,
    "billions": 1e9,
}
GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6, "thousand t": 1e9, "million t": 1e12}


@dataclass(frozen=True)
class Units:
    """The names of the units of numbers and of biomass. Each is None if it is not known."""

    numbers: str | None = None
    biomass: str | None = None

    @classmethod
    def of(cls, given: object) -> "Units":
        """From a user's `units`, which is checked."""
        if given is None:
            return cls()
        if not isinstance(given, Mapping):
            example = "{ numbers = 'thousands', biomass = 't' }"
            raise InputError(f"found {given!r}, expected a table such as {example}", "units")
        for key, unit in given.items():
            checks.choice(key, "units", ("numbers", "biomass"))
            is_name = isinstance(unit, str) and 0 < len(unit) <= 20
            if unit is not None and not is_name:
                raise InputError(
                    f"found {unit!r}, expected a unit of up to 20 characters", f"units.{key}"
                )
        return cls(**given)
