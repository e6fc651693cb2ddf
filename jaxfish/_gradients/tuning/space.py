"""The parameters that are tuned, and their ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.ascent import Point
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.quota import CHANGE_LIMITS

_HIGHEST_BAN = 0.95  # as a share of the limit, which keeps a slope between them
_LEAST_LIMIT = 1e-6  # as a share of its highest
_BOUNDS: dict[str, dict[str, float]] = {
    **{name: {"at_least": 0} for name in ("beta", "limit", "ban", "max_increase")},
    "max_decrease": {"at_least": 0, "at_most": 1},
}


def named(parameters: Any) -> dict[str, Any]:
    """Each name with its range, or with True for the usual one."""
    if isinstance(parameters, Mapping) and parameters:
        return dict(parameters)
    names = checks.listed(parameters, None)
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            f'found {parameters!r}, expected names such as ["beta", "limit"], or a table of their ranges'
        )
    return dict.fromkeys(checks.distinct(names, ""), True)


@dataclass(frozen=True)
class Space:
    """Maps the unit cube to the ranges."""

    ranges: dict[str, tuple[float, float]]  # in the order in which they were given
    numbers: dict[str, float]  # all of the rule's, as it was given
    slides: bool  # whether its ban must stay below its limit

    @classmethod
    def of(
        cls,
        given: dict[str, Any],
        numbers: Mapping[str, Any],
        points: ReferencePoints,
        slides: bool,
    ) -> "Space":
        usual: dict[str, Any] = {"beta": (0, 1), **dict.fromkeys(CHANGE_LIMITS, (0.05, 1))}
        if slides:
            usual |= {
                "limit": (points.limit / 10, max(points.target, points.limit)),
                "ban": (0, points.limit),
            }
        ranges = {}
        for name, ends in given.items():
            if np.ndim(numbers[checks.choice(name, "", {**numbers, **usual})]):
                raise InputError(
                    "is an array, expected one number for each parameter that is tuned", name
                )
            if len(ends := checks.listed(usual.get(name) if ends is True else ends, name)) != 2:
                raise InputError(f"found {given[name]!r}, expected its range: [least, most]", name)
            bounds = _BOUNDS[name] if name in usual else {}
            low = checks.number(ends[0], name, **bounds)
            ranges[name] = (
                low,
                checks.number(ends[1], name, above=low, at_most=bounds.get("at_most")),
            )
        space = cls(
            ranges,
            {name: float(value) for name, value in numbers.items() if not np.ndim(value)},
            slides,
        )
        if space._is_coupled and (ban := space._ends("ban")[0]) >= _HIGHEST_BAN * (
            limit := space._ends("limit")[1]
        ):
            raise InputError(
                f"found a ban of at least {ban:,.12g}, expected one well below the limit's {limit:,.12g}"
            )
        return space

    @property
    def names(self) -> list[str]:
        """Of the cube's axes: in order of name, as JAX has a dictionary."""
        return sorted(self.ranges)

    @property
    def widths(self) -> Point:
        return np.array([np.ptp(self.ranges[name]) for name in self.names])

    @property
    def start(self) -> Point:
        """The rule as it was given, if that lies within the ranges."""
        return self.point(self.numbers)

    def point(self, values: Mapping[str, float]) -> Point:
        return np.clip(
            [values[name] - self.ranges[name][0] for name in self.names] / self.widths, 0, 1
        )

    def values(self, point: Point) -> dict[str, float]:
        values = self.numbers | {
            name: float(np.interp(x, (0, 1), self.ranges[name]))
            for name, x in zip(self.names, point, strict=True)
        }
        if self._is_coupled:
            values["ban"] = max(
                min(values["ban"], _HIGHEST_BAN * values["limit"]), self._ends("ban")[0]
            )
            values["limit"] = max(
                values["limit"], values["ban"] / _HIGHEST_BAN, _LEAST_LIMIT * self._ends("limit")[1]
            )
        return {name: values[name] for name in self.ranges}

    def beside(self, values: dict[str, float], name: str, distance: float) -> dict[str, float]:
        """With one of them moved by a share of its range, or as far as it can go, to the side with more room."""
        low, high = self.ranges[name]
        step, others = distance * (high - low), self.numbers | values
        if self._is_coupled and name == "ban":
            high = min(high, _HIGHEST_BAN * others["limit"])
        if self._is_coupled and name == "limit":
            low = max(low, others["ban"] / _HIGHEST_BAN, _LEAST_LIMIT * high)
        is_up = high - values[name] > values[name] - low
        return values | {
            name: min(values[name] + step, high) if is_up else max(values[name] - step, low)
        }

    def constraints(self, values: Mapping[str, float]) -> list[tuple[float, Point]]:
        """That the ban is below the limit: the room left, and its gradient in the parameters."""
        slopes, values = {"limit": _HIGHEST_BAN, "ban": -1.0}, self.numbers | dict(values)
        if not self._is_coupled:
            return []
        room = sum(slope * values[name] for name, slope in slopes.items())
        return [(room, np.array([slopes.get(name, 0) for name in self.names]))]

    @property
    def _is_coupled(self) -> bool:
        return self.slides and not self.ranges.keys().isdisjoint(("limit", "ban"))

    def _ends(self, name: str) -> tuple[float, float]:
        return self.ranges.get(name, (self.numbers[name],) * 2)
