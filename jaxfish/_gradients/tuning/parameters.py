"""The parameters that are tuned, and their ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.ascent import Point
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.quota import CHANGE_LIMITS

# A number for each of some parameters of a rule, by name. Beta counts as one of them.
ParameterValues: TypeAlias = dict[str, float]

_HIGHEST_BAN = 0.95  # as a share of the limit, which keeps a slope between them
_LEAST_LIMIT = 1e-6  # as a share of its highest
_BASIC_PARAMETERS = ("beta", "limit", "ban", *CHANGE_LIMITS)


class Range(NamedTuple):
    low: float
    high: float


def requested_ranges(parameters: object) -> dict[str, object]:
    """Each name that the user gave, with its unchecked range or with True for the usual one."""
    if isinstance(parameters, Mapping) and parameters:
        return dict(parameters)
    names = checks.listed(parameters, None)
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            f'found {parameters!r}, expected names such as ["beta", "limit"], '
            "or a table of their ranges"
        )
    return dict.fromkeys(checks.distinct(names, ""), True)


def check_basic_ranges(
    requested: Mapping[str, object], *, limit: float | None, ban: float | None
) -> None:
    """Refuse ranges that no basic rule could be tuned in, whatever its reference points are.

    `limit` and `ban` are the rule's own, or None where they will come from the points.
    """
    least_ban = 0.0 if "ban" in requested else ban
    highest_limit = None if "limit" in requested else limit
    for name, ends in requested.items():
        checks.choice(name, "", _BASIC_PARAMETERS)
        if ends is True:
            continue
        checked = _check_range(name, ends, is_basic=True)
        if name == "ban":
            least_ban = checked.low
        if name == "limit":
            highest_limit = checked.high
    tunes_threshold = "limit" in requested or "ban" in requested
    if tunes_threshold and least_ban is not None and highest_limit is not None:
        _check_room_for_slope(least_ban, highest_limit)


def _usual_ranges(points: ReferencePoints, has_sliding_scale: bool) -> dict[str, Range]:
    usual = {"beta": Range(0, 1)} | dict.fromkeys(CHANGE_LIMITS, Range(0.05, 1))
    if has_sliding_scale:
        usual["limit"] = Range(points.limit / 10, max(points.target, points.limit))
        usual["ban"] = Range(0, points.limit)
    return usual


def _check_range(name: str, given: object, *, is_basic: bool) -> Range:
    """A parameter of the basic rule cannot be negative. One of a user's function can."""
    ends = checks.listed(given, name)
    if len(ends) != 2:
        raise InputError(f"found {given!r}, expected its range: [least, most]", name)
    least = 0 if is_basic else None
    most = 1 if name == "max_decrease" else None
    low = checks.number(ends[0], name, at_least=least, at_most=most)
    high = checks.number(ends[1], name, above=low, at_most=most)
    return Range(low, high)


def _check_room_for_slope(least_ban: float, highest_limit: float) -> None:
    if least_ban >= _HIGHEST_BAN * highest_limit:
        raise InputError(
            f"found a ban of at least {least_ban:,.12g}, "
            f"expected one well below the limit's {highest_limit:,.12g}"
        )


@dataclass(frozen=True)
class ParameterSpace:
    """The ranges of the tuned parameters, as a unit cube for the search to move in.

    Attributes:
        ranges: Of each tuned parameter, in the order in which they were given.
        original: Every parameter of the rule as it was given, tuned or not.
        has_sliding_scale: Whether the rule has a ban that must stay below its limit.
    """

    ranges: dict[str, Range]
    original: ParameterValues
    has_sliding_scale: bool

    @classmethod
    def of(
        cls,
        requested: Mapping[str, object],
        numbers: Mapping[str, Values],
        points: ReferencePoints,
        *,
        has_sliding_scale: bool,
    ) -> "ParameterSpace":
        """Check the requested ranges against `numbers`: the rule's beta and its other numbers."""
        usual = _usual_ranges(points, has_sliding_scale)
        ranges = {}
        for name, ends in requested.items():
            checks.choice(name, "", {**numbers, **usual})
            if np.ndim(numbers[name]):
                raise InputError(
                    "is an array, expected one number for each parameter that is tuned", name
                )
            if ends is True and name in usual:
                ends = usual[name]
            ranges[name] = _check_range(name, ends, is_basic=name in usual)
        original = {name: float(value) for name, value in numbers.items() if not np.ndim(value)}
        space = cls(ranges, original, has_sliding_scale)
        if space._tunes_threshold:
            _check_room_for_slope(space._range_of("ban").low, space._range_of("limit").high)
        return space

    @property
    def names(self) -> list[str]:
        """The cube's axes. They are in order of name, which is how JAX orders a dictionary."""
        return sorted(self.ranges)

    @property
    def widths(self) -> Point:
        """The length of each range."""
        return np.array([self.ranges[name].high - self.ranges[name].low for name in self.names])

    @property
    def start(self) -> Point:
        """The point of the cube that is nearest to the rule as it was given."""
        return self.point(self.original)

    def point(self, values: ParameterValues) -> Point:
        """The point of the cube that is nearest to these values."""
        offsets = np.array([values[name] - self.ranges[name].low for name in self.names])
        return np.clip(offsets / self.widths, 0, 1)

    def values(self, point: Point) -> ParameterValues:
        """The tuned parameters at a point of the cube, moved if the ban is too near the limit."""
        values = dict(self.original)
        for name, share in zip(self.names, point, strict=True):
            values[name] = float(np.interp(share, (0, 1), self.ranges[name]))
        if self._tunes_threshold:
            ban = min(values["ban"], _HIGHEST_BAN * values["limit"])
            values["ban"] = max(ban, self._range_of("ban").low)
            values["limit"] = max(values["limit"], self._least_limit(values["ban"]))
        return {name: values[name] for name in self.ranges}

    def neighbour(self, values: ParameterValues, name: str, distance: float) -> ParameterValues:
        """The values with one of them moved to the side that has more room.

        It moves by `distance`, as a share of its range, or else as far as it can.
        """
        low, high = self.ranges[name]
        step = distance * (high - low)
        whole_rule = self.original | values
        if self.has_sliding_scale and name == "ban":
            high = min(high, _HIGHEST_BAN * whole_rule["limit"])
        if self.has_sliding_scale and name == "limit":
            low = max(low, self._least_limit(whole_rule["ban"]))
        value = values[name]
        if high - value > value - low:
            return values | {name: min(value + step, high)}
        return values | {name: max(value - step, low)}

    def constraints(self, values: ParameterValues) -> list[tuple[float, Point]]:
        """The constraint that the ban stays below the limit, if either is tuned.

        It is given as the room that is left, and the gradient of that in the tuned parameters.
        """
        if not self._tunes_threshold:
            return []
        whole_rule = self.original | values
        slopes = {"limit": _HIGHEST_BAN, "ban": -1.0}
        room = sum(slope * whole_rule[name] for name, slope in slopes.items())
        gradient = np.array([slopes.get(name, 0) for name in self.names])
        return [(room, gradient)]

    @property
    def _tunes_threshold(self) -> bool:
        return self.has_sliding_scale and ("limit" in self.ranges or "ban" in self.ranges)

    def _least_limit(self, ban: float) -> float:
        return max(ban / _HIGHEST_BAN, _LEAST_LIMIT * self._range_of("limit").high)

    def _range_of(self, name: str) -> Range:
        """A parameter that is not tuned has only its original value."""
        return self.ranges.get(name, Range(self.original[name], self.original[name]))
