"""The reference points that a rule steers by and that its results are judged against."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import checks
from jaxfish._base.display import Displayed, short
from jaxfish._base.errors import InputError, warn
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static

LEVELS = ("target", "limit", "ban")
_MOST_NUDGE = 0.02  # the largest share by which a point is moved, to see what its error does
_FAR = {"target": 10, "limit": 50, "rule's limit": 50}  # times below the lowest assessed SSB


class PointLevels(Pytree):
    """The SSBs of the reference points: all that a kernel needs of them."""

    target: Values
    limit: Values
    ban: Values


@dataclass(frozen=True, eq=False)
class DrawLevels:
    """The points of each draw of a posterior."""

    a: np.ndarray  # of each draw's curve, by which the draws are recognised
    levels: PointLevels
    f_ratios: np.ndarray  # each draw's Fmsy over the common one


class SearchFindings(Pytree):
    """What a search knows of its points beyond their values."""

    errors: dict[
        str, Values
    ]  # relative ones, of "f" and of each SSB: an entry for each independent direction
    draws: DrawLevels | None = static()

    def relative_error(self, name: str) -> float:
        return float(np.linalg.norm(self.errors[name]))


class ReferencePoints(Pytree, Displayed):
    """Agreed reference points. `reference_points` searches for them instead.

    Args:
        target: The SSB to be reached: SBmsy.
        limit: The SSB below which F is reduced.
        ban: The SSB below which the fishery closes.
        f_multiplier: Fmsy, as a multiple of the model's current F.
        f: Fmsy at age, instead of `f_multiplier`.
        unfished: The SSB without fishing, for rules that need it.
    """

    target: float
    limit: float
    ban: float
    f_multiplier: float | None
    f: Float[Values, " ages"] | None
    unfished: float | None
    _found: SearchFindings | None  # None for agreed points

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
            raise InputError(
                f"found {'neither' if f is None else 'both'} of f_multiplier and f, expected one of them"
            )
        self._set(
            _found=None,
            target=checks.number(target, "target", above=0),
            limit=checks.number(limit, "limit", above=0),
            ban=checks.number(ban, "ban", at_least=0),
            f_multiplier=None
            if f_multiplier is None
            else checks.number(f_multiplier, "f_multiplier", above=0),
            f=None
            if f is None
            else np.array([checks.number(item, "f", at_least=0) for item in checks.listed(f, "f")]),
            unfished=None if unfished is None else checks.number(unfished, "unfished", above=0),
        )
        check_ban_below_limit(self.ban, self.limit)
        if self.f is not None and not self.f.any():
            raise InputError("found 0 at every age, expected some fishing", "f")
        self._warn_if_out_of_order()

    def _warn_if_out_of_order(self) -> None:
        problem = "The reference points are out of order"
        if self.limit > self.target:
            warn(
                f"{problem}: the limit of {short(self.limit)} is above the target of {short(self.target)}. "
                "Check `target` and `limit` under reference_points."
            )
        for name in ("target", "limit"):
            if self.unfished is not None and getattr(self, name) > self.unfished:
                warn(
                    f"{problem}: the {name} of {short(getattr(self, name))} is above the unfished SSB of "
                    f"{short(self.unfished)}. Check `{name}` under reference_points."
                )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point: `reference_points.csv`. Agreed points have no catch or standard errors."""
        ssb = {"msy": self.target, "limit": self.limit, "ban": self.ban, "unfished": self.unfished}
        table = (
            pd.DataFrame({"name": list(ssb), "ssb": list(ssb.values())})
            .dropna()
            .reindex(columns=COLUMNS)
        )
        table.loc[0, "f_multiplier"] = self.f_multiplier
        return table.assign(definition="given")

    @property
    def horizon(self) -> int | None:
        """The years from the assessment's last to the one whose means they are, if they were searched."""
        return None

    @property
    def posterior(self) -> pd.DataFrame | None:
        """The points of each draw, if these were searched on a posterior: `reference_points_posterior.csv`."""
        return None

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Reference points", self.table.dropna(axis=1, how="all").drop(
            columns=_DETAILS, errors="ignore"
        )


COLUMNS = [
    "name",
    "f_multiplier",
    *(name + suffix for name in ("ssb", "catch", "biomass", "recruits") for suffix in ("", "_se")),
    "exploitation_rate",
    "spr",
    "definition",
]
_DETAILS = ["biomass_se", "recruits", "recruits_se", "definition"]


def warn_if_far(level: float, name: str, assessed: pd.Series, advice: str) -> None:
    lowest, highest = assessed.min(), assessed.max()
    if not lowest / _FAR[name] <= level <= 10 * highest:
        warn(
            f"The {name} SSB of {short(level)} lies far outside the assessed range, "
            f"{short(lowest)} to {short(highest)}. {advice}"
        )


def check_ban_below_limit(ban: float, limit: float) -> None:
    if ban >= limit:
        raise InputError(f"found {ban:,.12g}, expected less than the limit of {limit:,.12g}", "ban")


def check_points(points: ReferencePoints) -> None:
    checks.instance(
        points,
        "points",
        ReferencePoints,
        "the result of reference_points, or agreed ReferencePoints",
    )


def levels_of(points: ReferencePoints) -> PointLevels:
    return PointLevels(points.target, points.limit, points.ban)


def f_msy_at_age(points: ReferencePoints, current_f: Values, ages: range) -> Float[Values, " ages"]:
    if points.f is None:
        return points.f_multiplier * current_f
    if len(points.f) != len(ages):
        checks.at_age(points.f, "f", ages)
    return points.f


def error_of_f(points: ReferencePoints) -> float:
    """The relative standard error that a search leaves in Fmsy. Agreed points have none."""
    return 0.0 if points._found is None else points._found.relative_error("f")


def levels_of_draws(
    points: ReferencePoints, a: np.ndarray
) -> tuple[PointLevels, np.ndarray] | None:
    """Each draw's levels and its Fmsy over the common one, if they are known for the draws with these values of a."""
    draws = None if points._found is None else points._found.draws
    if draws is None or not np.array_equal(a, draws.a):
        return None
    return draws.levels, draws.f_ratios


def warn_if_agreed_far_from(
    points: ReferencePoints, ssb: pd.Series, key: str = "reference_points"
) -> None:
    """Warn of agreed points that lie as far from the assessed SSB as points in another unit would."""
    if points._found is None:
        for name in ("target", "limit"):
            warn_if_far(getattr(points, name), name, ssb, f"Check the unit of {key}.given.{name}.")


def nudged_points(points: ReferencePoints) -> list[tuple[ReferencePoints, float]]:
    """The points moved along each independent error of their search, each with its move in standard deviations."""
    if points._found is None:
        return []
    nudged: list[tuple[ReferencePoints, float]] = []
    for _, error in pd.DataFrame(points._found.errors).iterrows():
        if not error.any():
            continue
        size = min(1.0, _MOST_NUDGE / error.abs().max())
        size = (
            size if error["limit"] >= error["ban"] else -size
        )  # so that the ban stays below the limit
        factors = np.exp(size * error.to_numpy())
        moved = {
            name: getattr(points, name) * factor
            for name, factor in zip(error.index, factors, strict=True)
        }
        nudged.append((points._replace(**moved), abs(size)))
    return nudged
