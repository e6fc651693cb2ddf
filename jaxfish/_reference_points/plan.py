"""Checks the settings of a search. That needs no recruitment curve, and simulates nothing."""

from collections.abc import Mapping

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._population.conditions import FutureConditions
from jaxfish._population.model import PopulationModel
from jaxfish._reference_points.definitions import (
    USUAL_LEVELS,
    Definition,
    Horizon,
    Level,
    Proxy,
    horizon_in_years,
    proxy_multiple,
)
from jaxfish._reference_points.doubts import ban_not_below_limit
from jaxfish._reference_points.search import PointsSearch
from jaxfish._reference_points.settings import SearchSettings

_DEFAULT_DRAW_ITERATIONS = 1000


class SearchPlan(SearchSettings):
    """A search whose settings have been checked, and which has no model to run on yet."""

    @classmethod
    def of(
        cls,
        model: FutureConditions,
        *,
        is_posterior: bool,
        iterations: int | None,
        horizon: Horizon | None,
        seed: int,
        proxy: Proxy | None = None,
        draw_iterations: int | None = None,
        target: Level | None = None,
        limit: Level | None = None,
        ban: Level | None = None,
    ) -> "SearchPlan":
        """Check the arguments of `reference_points`, and fill in their defaults.

        `is_posterior` says whether the recruitment will be a posterior.
        """
        horizon = horizon_in_years(horizon, model)
        first_year = model.stock.last_year + 1
        _warn_if_releases_end(model, horizon)
        iterations = model.iterations(iterations, range(first_year, first_year + horizon))

        definitions = _check_levels({"target": target, "limit": limit, "ban": ban}, model)
        draw_iterations = _check_draw_iterations(draw_iterations, iterations) if is_posterior else 0
        proxy_f = None
        if proxy is not None:
            is_per_recruit = not isinstance(proxy, Mapping) or "spr" in proxy
            if is_per_recruit and model.density is not None:
                problem = "is worked out per recruit, which has no meaning with biology.density"
                raise InputError(f"{problem}; give an f_multiplier, or no proxy", "proxy")
            proxy_f = proxy_multiple(proxy, model.per_recruit(), model.current_f)
        return cls(
            iterations=iterations,
            horizon=horizon,
            seed=seed,
            proxy=proxy,
            proxy_f=proxy_f,
            definitions=definitions,
            has_default_ban=ban is None,
            draw_iterations=draw_iterations,
        )

    def on(self, model: PopulationModel) -> PointsSearch:
        """The search on a model, which must have the conditions that were checked."""
        return PointsSearch(**vars(self), model=model)


def _check_levels(
    levels: Mapping[str, Level | None], model: FutureConditions
) -> dict[str, Definition]:
    """The definitions of the points. The target has none unless the user gave one."""
    definitions = {}
    for name, given in levels.items():
        level = USUAL_LEVELS.get(name) if given is None else given
        if level is not None:
            definitions[name] = Definition.of(level, name, model)

    # Definitions of different kinds can only be compared after the search.
    limit, ban = definitions["limit"], definitions["ban"]
    if limit.kind == ban.kind and ban.value >= limit.value:
        raise ban_not_below_limit(limit.value, ban.value, has_default_ban=levels["ban"] is None)
    return definitions


def _warn_if_releases_end(model: FutureConditions, horizon: int) -> None:
    stocking = model.options.stocking
    if stocking is not None and stocking.in_reference_points and not stocking.released[horizon - 1]:
        warn(
            f"No fish are released in {model.stock.last_year + horizon}, the year whose means are "
            "the reference points. So those show only what is left of earlier releases. For "
            'stocking.in_reference_points, give releases that go on, such as { "2030-" = number }.'
        )


def _check_draw_iterations(given: int | None, iterations: int) -> int:
    if given is None:
        return min(_DEFAULT_DRAW_ITERATIONS, iterations)
    return checks.integer(given, "draw_iterations", at_least=0, at_most=iterations)
