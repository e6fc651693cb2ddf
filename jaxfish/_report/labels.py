"""The report's texts in one language, with the units of one stock."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxfish._base import checks
from jaxfish._report.translations import TRANSLATIONS
from jaxfish._stock.units import GRAMS, NUMBERS, Units

LANGUAGES = ("en", "ja")


class Scale(NamedTuple):
    """How a quantity is shown: its values are divided by `divisor`, and `label` says so."""

    label: str
    divisor: float


@dataclass(frozen=True)
class Labels:
    """Gives the text of a key: `labels("ssb")`, or `labels("age", 3)` if it has blanks to fill."""

    language: str = "en"
    units: Units = field(default_factory=Units)

    def __post_init__(self) -> None:
        checks.choice(self.language, "language", LANGUAGES)

    def __call__(self, key: str, *values: object, **named: object) -> str:
        """The key's text. A key without a translation, such as a parameter's name, is its own."""
        if key not in TRANSLATIONS:
            return key
        text = TRANSLATIONS[key][LANGUAGES.index(self.language)]
        return text.format(*values, **named)

    def unit(self, quantity: str, divisor: float = 1.0) -> str:
        """The unit of a quantity whose values have been divided by `divisor`.

        Recruits are numbers of fish, and any other quantity is a biomass.
        """
        if quantity == "recruits":
            given, sizes = self.units.numbers, NUMBERS
        else:
            given, sizes = self.units.biomass, GRAMS

        if given is None:
            unit = self("unknown")
        elif given in sizes:
            for name, size in sizes.items():
                if size == sizes[given] * divisor:
                    return self(name)
            unit = self(given)
        else:
            unit = given
        return unit if divisor == 1 else f"{unit} × {divisor:,.0f}"

    def scale(self, quantity: str, largest: float) -> Scale:
        """The power of 1,000 at which values up to `largest` have at most four digits."""
        divisor = 1.0
        if 0 < largest < math.inf:
            power = math.floor(math.log10(largest / 10) / 3)
            divisor = 1000.0 ** max(power, 0)
        return Scale(f"{self(quantity)} ({self.unit(quantity, divisor)})", divisor)
