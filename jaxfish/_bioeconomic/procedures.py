"""The procedures that set the effort, and what they get to see."""

from collections.abc import Callable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._engine.snapshot import digest_of, fresh_trace, traced_as
from jaxfish._numerics.arrays import Values


@dataclass(frozen=True)
class Season:
    """What the managers know as a fishing season begins. Its arrays have a value for each trial.

    Attributes:
        quarter: 3 for summer and 4 for autumn, as a plain number.
        year: From 1.
        target_effort: E*.
        effort_step: As in the fishery.
        cost: Of a unit of effort for this year.
        survey_biomass: At the start of summer.
        survey_profit: Of a year at E* on that biomass, at the usual catchability.
        fit_catchability, fit_biomass: From summer's depletion fit. These and the following are None in summer.
        fit_profit: Of a year at E*, by that fit.
        fit_failed: Whether it found no depletion, or did not converge; then its other figures mean nothing.
        usual_catchability: The mean of the last ten years' estimates.
    """

    quarter: int
    year: Values
    target_effort: Values
    effort_step: Values
    cost: Values
    survey_biomass: Values
    survey_profit: Values
    fit_catchability: Values = None
    fit_biomass: Values = None
    fit_profit: Values = None
    fit_failed: Values = None
    usual_catchability: Values = None


Procedure = Callable[
    [Season], Values
]  # gives the effort as a yearly rate, of which a season uses half


@dataclass(frozen=True)
class OwnProcedure:
    """A user's function, known by what it computes now: the variables that it reads may change between two runs."""

    function: Procedure = field(compare=False, repr=False)
    digest: str

    @classmethod
    def of(cls, function: Procedure) -> "OwnProcedure":
        each = np.ones(2)
        in_summer: dict[str, Values] = {"year": 1, "target_effort": 1.0, "effort_step": 1.0}
        in_summer |= dict.fromkeys(("cost", "survey_biomass", "survey_profit"), each)
        in_autumn: dict[str, Values] = {"fit_failed": each > 0}
        in_autumn |= dict.fromkeys(
            ("fit_catchability", "fit_biomass", "fit_profit", "usual_catchability"), each
        )

        def both_seasons(
            summer: dict[str, Values], autumn: dict[str, Values]
        ) -> tuple[Values, Values]:
            return function(Season(3, **summer)), function(Season(4, **summer, **autumn))

        with jax.enable_x64(True):
            return cls(function, digest_of(fresh_trace(both_seasons, in_summer, in_autumn)))

    def __call__(self, season: Season) -> Values:
        with traced_as(self.digest):
            return self.function(season)


def fixed_effort(season: Season) -> Values:
    return season.target_effort


def after_a_survey(season: Season) -> Values:
    return jnp.where(season.survey_profit < 0, 0, season.target_effort)


def within_the_season(season: Season) -> Values:
    if season.quarter == 3:
        return season.target_effort
    share = jnp.where(
        season.fit_catchability > season.usual_catchability, 1 + season.effort_step, 1
    )
    return season.target_effort * jnp.where(
        season.fit_failed, 1, jnp.where(season.fit_profit < 0, 0, share)
    )
