"""The public function that searches for reference points."""

from jaxfish._population.model import Model, population_of
from jaxfish._reference_points.definitions import Horizon, Level, Proxy
from jaxfish._reference_points.plan import SearchPlan
from jaxfish._rules.points import ReferencePoints


def reference_points(
    model: Model,
    *,
    proxy: Proxy | None = None,
    target: Level | None = None,
    limit: Level | None = None,
    ban: Level | None = None,
    iterations: int | None = None,
    horizon: Horizon | None = None,
    draw_iterations: int | None = None,
    seed: int = 1,
) -> ReferencePoints:
    """Search for Fmsy, and for the target, the limit and the ban.

    The stock is fished at a constant multiple of current F from the first future year to the
    horizon, with random recruitment. Fmsy is the F with the highest mean catch in that last year.
    By default, the target is the mean SSB at Fmsy, and the limit and the ban are the mean SSBs at
    the higher Fs that yield 60 % and 10 % of that catch.

    The target, the limit and the ban may each be defined in one of four forms:

    - `{"msy": share}`: the SSB at which the mean catch is this share of MSY. A target lies on the
      side of the lower F, and a limit or a ban on the side of the higher F.
    - `{"unfished": share}`: this share of the mean SSB without fishing.
    - "minimum": the lowest assessed SSB that is above zero.
    - A number: an SSB, in the unit of the assessment.

    The ban may also be `{"limit": share}`, which is that share of the limit's SSB.

    Args:
        model: The stock and its future.
        proxy: An F that takes the place of Fmsy: "f0_1", "f_max", "f_med", a share of SPR such as
            `{"spr": 0.3}`, or a multiple of current F such as `{"f_multiplier": 0.8}`. Shares of
            MSY are then shares of its catch.
        target: The SSB to be reached. Default: the SSB at Fmsy. With a target of your own and no
            proxy, a rule takes the F that keeps the stock at the target for Fmsy.
        limit: The SSB below which a rule reduces F. Default: `{"msy": 0.6}`.
        ban: The SSB below which a rule closes the fishery. Default: `{"msy": 0.1}`.
        iterations: The number of random futures. Default: 10,000, or as many as the model's
            supplied deviations.
        horizon: The years from the last assessed year to the one year whose means count, or
            `{"generations": count}`. Default: 20 generation times.
        draw_iterations: The points of a posterior are those of the mean over its draws. Each
            draw's own points are found too, with this many iterations; 0 leaves them out.
            Default: 1,000, or `iterations` if that is less. It has no effect without a posterior.
        seed: The seed of the random numbers.

    Returns:
        The points, to give to a rule such as `BasicRule`. Their `table` has a row for each of
        "msy", "limit", "ban" and "unfished", and one for a "target" of your own. Its columns are
        `name`, `f_multiplier`, the means `ssb`, `catch`, `biomass` and `recruits` with their
        standard errors, `exploitation_rate`, `spr` and the `definition` in words.

    Raises:
        InputError: If the catch has no maximum, or never falls to the share that defines a point;
            if no F keeps the stock at the target; or if the stock dies out without fishing, or
            collapses at the proxy.

    Example:
        points = jf.reference_points(model, limit={"unfished": 0.2})
        result = jf.project(model, jf.BasicRule(points))
    """
    population = population_of(model)
    plan = SearchPlan.of(
        population,
        is_posterior=population.posterior is not None,
        proxy=proxy,
        target=target,
        limit=limit,
        ban=ban,
        iterations=iterations,
        horizon=horizon,
        draw_iterations=draw_iterations,
        seed=seed,
    )
    return plan.on(population).run()
