"""The procedures that set the effort, and what they get to see."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._engine.snapshot import digest_of, fresh_trace, traced_as

SUMMER, AUTUMN = 3, 4  # the quarters in which the fleets fish


@dataclass(frozen=True)
class Season:
    """What the managers know as a fishing season begins.

    A procedure of your own, for `evaluate_procedures`, is a function that takes a `Season` and
    returns the effort. That is a yearly rate, of which each of the two seasons uses half. Write it
    with `jax.numpy`: only `quarter` is a plain number, on which Python's `if` may branch. What
    differs between the trials is an array with a value for each.

    Attributes:
        quarter: 3 in summer, and 4 in autumn.
        year: The year of the trial, from 1.
        target_effort: The yearly effort E*.
        effort_step: The `effort_step` of the fishery.
        cost: This year's cost of a unit of effort, in millions.
        survey_biomass: The surveyed biomass at the start of summer, in tonnes. It has no error if
            the fishery has no `survey_cv`.
        survey_profit: The profit of a year at E* on that biomass, at the median catchability.
        fit_catchability: The catchability that the depletion fit to this summer's CPUE has found.
            This and the following attributes are None in summer.
        fit_biomass: The biomass at the start of summer, by that fit.
        fit_profit: The profit of a year at E*, by that fit.
        fit_failed: Whether the fit found no depletion, did not converge, or had no fishing to go
            by. Its catchability and biomass are then at the edge of their range. Its profit still
            follows the mean CPUE, if there was any fishing.
        usual_catchability: The mean of the estimates of the ten years before. The median
            catchability stands in for a summer without fishing, and for the years before the first.

    Example:
        >>> def in_proportion(season):
        ...     return season.target_effort * jnp.minimum(season.survey_biomass / 4e6, 1.5)
    """

    quarter: int
    year: Array
    target_effort: Array
    effort_step: Array
    cost: Array
    survey_biomass: Array
    survey_profit: Array
    fit_catchability: Array | None = None
    fit_biomass: Array | None = None
    fit_profit: Array | None = None
    fit_failed: Array | None = None
    usual_catchability: Array | None = None


# It gives the effort as a yearly rate, of which a season uses half.
Procedure: TypeAlias = Callable[[Season], Array]


def fixed_effort(season: Season) -> Array:
    """E* in every season."""
    return season.target_effort


def after_a_survey(season: Season) -> Array:
    """E*, unless the survey promises a loss."""
    return jnp.where(season.survey_profit < 0, 0, season.target_effort)


def within_the_season(season: Season) -> Array:
    """E* in summer. In autumn, the depletion fit may close the fishery or raise the effort.

    Every fit is used, however poor, as in section 2.3.1.1 of Hoshino et al. One that cannot tell
    the catchability from the biomass still knows the CPUE, and so whether fishing pays.
    """
    if season.quarter == SUMMER:
        return season.target_effort
    assert season.fit_catchability is not None
    assert season.usual_catchability is not None
    assert season.fit_profit is not None
    is_good_year = season.fit_catchability > season.usual_catchability
    factor = jnp.where(is_good_year, 1 + season.effort_step, 1)
    factor = jnp.where(season.fit_profit < 0, 0, factor)
    return season.target_effort * factor


def may_read_the_fit(procedure: Procedure | None) -> bool:
    """Whether the depletion fit must be made. None stands for the TAC."""
    return procedure not in (None, fixed_effort, after_a_survey)


@dataclass(frozen=True)
class OwnProcedure:
    """A user's function, known by what it computes now.

    The variables that it reads may change between two runs, and it then needs another kernel.
    """

    function: Procedure = field(compare=False, repr=False)
    digest: str

    @classmethod
    def of(cls, function: Procedure) -> "OwnProcedure":
        """Trace the function on an example of each season."""
        by_trial = np.ones(2)
        known_in_summer = {
            "year": 1,
            "target_effort": 1.0,
            "effort_step": 1.0,
            "cost": by_trial,
            "survey_biomass": by_trial,
            "survey_profit": by_trial,
        }
        known_in_autumn = {
            "fit_catchability": by_trial,
            "fit_biomass": by_trial,
            "fit_profit": by_trial,
            "fit_failed": by_trial > 0,
            "usual_catchability": by_trial,
        }

        def both_seasons(summer: dict[str, Array], autumn: dict[str, Array]) -> tuple[Array, Array]:
            return function(Season(SUMMER, **summer)), function(Season(AUTUMN, **summer, **autumn))

        with jax.enable_x64(True):
            trace = fresh_trace(both_seasons, known_in_summer, known_in_autumn)
            return cls(function, digest_of(trace))

    def __call__(self, season: Season) -> Array:
        with traced_as(self.digest):
            return self.function(season)
