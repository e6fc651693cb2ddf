"""The reference points that a rule steers by and that its results are judged against."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.display import Displayed, short
from jaxfish._base.errors import InputError, warn
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._stock.mortality import AtAge

LEVELS = ("target", "limit", "ban")  # the SSBs that results are judged against

COLUMNS = [  # of `ReferencePoints.table`
    "name",
    "f_multiplier",
    "ssb",
    "ssb_se",
    "catch",
    "catch_se",
    "biomass",
    "biomass_se",
    "recruits",
    "recruits_se",
    "exploitation_rate",
    "spr",
    "definition",
]
_COLUMNS_NOT_PRINTED = ["biomass_se", "recruits", "recruits_se", "definition"]

_MOST_NUDGE = 0.02  # the largest share by which a point is moved, to see what its error does
# A level is suspect if it is this many times below the lowest assessed SSB, or above the highest.
_FAR_BELOW = {"target": 10, "limit": 50, "rule's limit": 50}
_FAR_ABOVE = 10


class PointLevels(Pytree):
    """The SSBs of the reference points, which is all that a kernel needs of them."""

    target: Values
    limit: Values
    ban: Values


@dataclass(frozen=True, eq=False)
class DrawLevels:
    """The reference points of each draw of a posterior.

    Attributes:
        identity: That by which the draws are recognised.
        levels: Each draw's SSBs.
        f_ratios: Each draw's Fmsy over the common one.
    """

    identity: str
    levels: PointLevels
    f_ratios: np.ndarray


@dataclass(frozen=True, eq=False)
class DrawParts:
    """The part that each draw of a posterior has in each direction of the points' error."""

    identity: str  # that by which the draws are recognised
    by_direction: np.ndarray


class SearchFindings(Pytree):
    """What a search knows of its points beyond their values.

    Attributes:
        errors: The relative Monte Carlo errors of "f" and of each SSB. They are correlated, so each
            has an entry for each of the independent directions in which the points may be off.
        draws: The points of each draw, if the search was on a posterior.
        draw_parts: What the errors owe to those draws.
        biomass: The mean biomass at each of the `LEVELS` that some F leads to.
    """

    errors: dict[str, np.ndarray]
    biomass: dict[str, float]
    draws: DrawLevels | None = static()
    draw_parts: DrawParts | None = static()

    def relative_error(self, name: str) -> float:
        """The standard error of "f" or of an SSB, as a share of its value."""
        return float(np.linalg.norm(self.errors[name]))

    def error_from_draws(self, name: str) -> float:
        """The part of the `relative_error` that more draws would lower, and not more iterations."""
        if self.draw_parts is None:
            return 0.0
        return float(np.linalg.norm(self.errors[name] @ self.draw_parts.by_direction))


class ReferencePoints(Pytree, Displayed):
    """The reference points that a rule steers by and that its results are judged against.

    Make them yourself if they are already agreed. Otherwise `reference_points` searches for them,
    and returns an object of this class. The SSBs are in the stock's unit of biomass. Give Fmsy as
    either `f_multiplier` or `f`.

    Args:
        target: The SSB to be reached, which is usually SBmsy.
        limit: The SSB below which the basic rule reduces F.
        ban: The SSB at or below which the basic rule closes the fishery. It must be below `limit`,
            and may be 0.
        f_multiplier: Fmsy, as a multiple of the model's current F.
        f: Fmsy at age, per year, with a value for each of the stock's ages.
        unfished: The SSB without fishing. Only `FortyTenRule` needs it, and any `Rule` that reads
            it.

    Attributes:
        target, limit, ban, unfished: The SSBs. `unfished` is None if it was not given.
        f_multiplier, f: Fmsy. Searched points have both. Agreed points have None for the one that
            was not given.
        table: A row for each point.
        horizon: The number of years that the search simulated, or None for agreed points.
        posterior: The points of each posterior draw, or None.

    Example:
        points = ReferencePoints(f_multiplier=0.7, target=380_000, limit=171_000, ban=25_000)
        result = project(model, BasicRule(points))
    """

    target: float
    limit: float
    ban: float
    f_multiplier: float | None
    f: AtAge | None
    unfished: float | None

    def __init__(
        self,
        *,
        target: float,
        limit: float,
        ban: float,
        f_multiplier: float | None = None,
        f: Iterable[float] | None = None,
        unfished: float | None = None,
    ) -> None:
        if (f is None) == (f_multiplier is None):
            found = "neither" if f is None else "both"
            raise InputError(f"found {found} of f_multiplier and f, expected one of them")
        self._set(
            target=checks.number(target, "target", above=0),
            limit=checks.number(limit, "limit", above=0),
            ban=checks.number(ban, "ban", at_least=0),
            f_multiplier=_positive_or_none(f_multiplier, "f_multiplier"),
            f=None if f is None else _check_f(f),
            unfished=_positive_or_none(unfished, "unfished"),
        )
        check_ban_below_limit(self.ban, self.limit)
        if self.f is not None and not self.f.any():
            raise InputError("found 0 at every age, expected some fishing", "f")
        self._warn_if_out_of_order()

    @property
    def table(self) -> pd.DataFrame:
        """The points as a table, which a study writes as `reference_points.csv`.

        Returns:
            A row for each point, whose `name` is "msy", "limit", "ban" or "unfished". The target is
            the `ssb` of "msy", unless it was defined otherwise and has a row "target". The other
            columns are:

            - `f_multiplier`: the point's F, as a multiple of current F.
            - `ssb`, `catch`, `biomass` and `recruits`: the means at the horizon, each with its
              standard error in a column that ends in `_se`.
            - `exploitation_rate`: the mean catch over the mean biomass in catch weights.
            - `spr`: the SSB per recruit, as a share of that without fishing.
            - `definition`: how the point is defined, in words.

            Agreed points have no figures but `ssb` and the `f_multiplier` of "msy".
        """
        ssb = {"msy": self.target, "limit": self.limit, "ban": self.ban}
        if self.unfished is not None:
            ssb["unfished"] = self.unfished
        table = pd.DataFrame({"name": list(ssb), "ssb": list(ssb.values())})
        table = table.reindex(columns=COLUMNS)
        table.loc[0, "f_multiplier"] = self.f_multiplier
        return table.assign(definition="given")

    @property
    def horizon(self) -> int | None:
        """The number of years that the search simulated, or None for agreed points.

        The points are means in the year that comes this many years after the assessment's last.
        """
        return None

    @property
    def posterior(self) -> pd.DataFrame | None:
        """The points of each draw, if they were searched on a posterior, and else None.

        Returns:
            A row for each `draw` and point (`name`), with its `f_multiplier`, `ssb` and `catch`. A
            study writes this table as `reference_points_posterior.csv`.
        """
        return None

    def _findings(self) -> SearchFindings | None:
        """None for agreed points. It is no field, so that `dataclasses.replace` works on those."""
        return None

    def _summary(self) -> tuple[str, pd.DataFrame]:
        table = self.table.drop(columns=_COLUMNS_NOT_PRINTED)
        return "Reference points", table.dropna(axis=1, how="all")

    def _warn_if_out_of_order(self) -> None:
        problem = "The reference points are out of order"
        if self.limit > self.target:
            warn(
                f"{problem}: the limit of {short(self.limit)} is above the target of "
                f"{short(self.target)}. Check `target` and `limit` under reference_points."
            )
        for name, level in (("target", self.target), ("limit", self.limit)):
            if self.unfished is not None and level > self.unfished:
                warn(
                    f"{problem}: the {name} of {short(level)} is above the unfished SSB of "
                    f"{short(self.unfished)}. Check `{name}` under reference_points."
                )


def _positive_or_none(value: object, key: str) -> float | None:
    return None if value is None else checks.number(value, key, above=0)


def _check_f(f: object) -> np.ndarray:
    return np.array([checks.number(item, "f", at_least=0) for item in checks.listed(f, "f")])


def check_points(points: ReferencePoints) -> None:
    """Refuse an argument `points` that is no `ReferencePoints`."""
    expected = "the result of reference_points, or agreed ReferencePoints"
    checks.instance(points, "points", ReferencePoints, expected)


def check_ban_below_limit(ban: float, limit: float) -> None:
    if ban >= limit:
        raise InputError(f"found {ban:,.12g}, expected less than the limit of {limit:,.12g}", "ban")


def warn_if_far(level: float, name: str, assessed: pd.Series, advice: str) -> None:
    """Warn of a "target", "limit" or "rule's limit" that lies far from all the assessed SSBs."""
    lowest = assessed.min()
    highest = assessed.max()
    if not lowest / _FAR_BELOW[name] <= level <= _FAR_ABOVE * highest:
        warn(
            f"The {name} SSB of {short(level)} lies far outside the assessed range, "
            f"{short(lowest)} to {short(highest)}. {advice}"
        )


def warn_if_agreed_far_from(
    points: ReferencePoints, ssb: pd.Series, key: str = "reference_points"
) -> None:
    """Warn of agreed points so far from the assessed SSB that they may be in another unit."""
    if points._findings() is None:
        for name in ("target", "limit"):
            warn_if_far(getattr(points, name), name, ssb, f"Check the unit of {key}.given.{name}.")


def levels_of(points: ReferencePoints) -> PointLevels:
    return PointLevels(points.target, points.limit, points.ban)


def biomass_levels_of(points: ReferencePoints) -> dict[str, float]:
    """Btarget, Blimit and Bban by level, which agreed points do not have."""
    found = points._findings()
    return {} if found is None else found.biomass


def f_msy_at_age(points: ReferencePoints, current_f: AtAge, ages: range) -> AtAge:
    """Fmsy at age, for a model with this current F and these ages."""
    if points.f is None:
        return points.f_multiplier * current_f
    if len(points.f) != len(ages):
        checks.at_age(points.f, "f", ages)  # raises the usual error for a list of the wrong length
    return points.f


def error_of_f(points: ReferencePoints) -> float:
    """The relative standard error that a search leaves in Fmsy. Agreed points have none."""
    found = points._findings()
    return 0.0 if found is None else found.relative_error("f")


def levels_of_draws(
    points: ReferencePoints, identity: str
) -> tuple[PointLevels, np.ndarray] | None:
    """Each posterior draw's SSBs, and its Fmsy over the common one.

    It is None unless the points were searched on the draws that have this identity.
    """
    found = points._findings()
    draws = None if found is None else found.draws
    if draws is None or identity != draws.identity:
        return None
    return draws.levels, draws.f_ratios


class NudgedPoints(NamedTuple):
    """Points that are moved a little along one direction of their search's error.

    Attributes:
        points: Where they are then.
        size: That of the move, in standard deviations. It is negative against the direction.
        draw_parts: The part that each draw of a posterior has in that direction.
    """

    points: ReferencePoints
    size: float
    draw_parts: np.ndarray | None


def nudged_points(points: ReferencePoints, identity: str) -> list[NudgedPoints]:
    """The points moved along each independent direction of error. Agreed points give none.

    They have `draw_parts` only if they were searched on the draws that have this identity.
    """
    found = points._findings()
    if found is None:
        return []
    parts = found.draw_parts
    nudged = []
    for direction, (_, error) in enumerate(pd.DataFrame(found.errors).iterrows()):
        if not error.any():
            continue
        size = min(1.0, _MOST_NUDGE / error.abs().max())
        # Of the two ways to move, take the one that keeps the ban below the limit.
        step = size if error["limit"] >= error["ban"] else -size
        factors = dict(zip(error.index, np.exp(step * error.to_numpy()), strict=True))
        moved = {name: getattr(points, name) * factor for name, factor in factors.items()}
        own_parts = parts.by_direction[direction] if parts and parts.identity == identity else None
        nudged.append(NudgedPoints(points._replace(**moved), step, own_parts))
    return nudged
