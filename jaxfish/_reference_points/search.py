"""The search for stochastic reference points, step by step."""

from dataclasses import dataclass

import pandas as pd

from jaxfish._base import progress
from jaxfish._population.model import PopulationModel
from jaxfish._reference_points import doubts
from jaxfish._reference_points.locate import locate_points
from jaxfish._reference_points.long_run import FIGURES, LongRun
from jaxfish._reference_points.of_draws import locate_points_of_draws
from jaxfish._reference_points.pilot import yield_curve_of
from jaxfish._reference_points.points import SearchedPoints, findings_of, settings_of
from jaxfish._reference_points.settings import SearchSettings
from jaxfish._reference_points.settling import warn_if_unsettled
from jaxfish._reference_points.uncertainty import SearchErrors
from jaxfish._rules.points import ReferencePoints


@dataclass(frozen=True, eq=False)
class PointsSearch(SearchSettings):
    """A checked search, with the model that it runs on."""

    model: PopulationModel

    def long_run(self) -> LongRun:
        """A new long run of the model, on the random numbers of this search."""
        return LongRun(self.model, self.horizon, self.iterations, self.seed)

    def run(self, long_run: LongRun | None = None) -> ReferencePoints:
        """Find the points. Pass this search's `long_run()` to reuse what it simulates later on."""
        progress.report("Searching for the reference points")
        if long_run is None:
            long_run = self.long_run()
        curve = yield_curve_of(long_run, self.model.current_f)
        doubts.refuse_collapsing_stock(self.model, self, curve)

        located = locate_points(curve, self).set_index("name")[["f_multiplier", "ssb"]]
        doubts.check_located(located, self, curve.highest_multiple)
        table, errors = self._figures_and_errors(located, long_run)
        of_draws = locate_points_of_draws(self.model, self) if self.draw_iterations else None
        points = SearchedPoints(self.model, self, table, errors, of_draws)

        multiples = table["f_multiplier"]
        if not self.has_proxy:
            doubts.warn_of_higher_peak(long_run, table["catch"]["msy"])
        doubts.warn_if_target_is_far(self.model, points.target)
        doubts.warn_if_stock_declines(self.model, self, multiples[self.fished_at])
        doubts.warn_if_collapsed(points.target, points.limit, table["ssb"]["unfished"])
        warn_if_unsettled(self.model, self, long_run, multiples)
        doubts.warn_if_noisy(self.model, findings_of(points), self.iterations)
        doubts.warn_of_few_draws(self.model, findings_of(points))
        if of_draws is not None:
            doubts.warn_of_dying_draws(self.model)
        return points

    def _figures_and_errors(
        self, located: pd.DataFrame, long_run: LongRun
    ) -> tuple[pd.DataFrame, SearchErrors]:
        """The whole table of the points, by name, and the errors behind its `_se` columns."""
        means = long_run.table(located["f_multiplier"].dropna())
        # An SSB that defines a point stays exactly as it was given.
        table = means.reindex(located.index).assign(**located)
        table["definition"] = [self._definition_in_words(name) for name in table.index]

        # The long run's own errors are those at a fixed F. These add the error of that F.
        errors = SearchErrors.of(long_run, table["f_multiplier"], self)
        for figure in FIGURES:
            table[f"{figure}_se"] = [errors.standard_error(name, figure) for name in table.index]
        return table, errors

    def _definition_in_words(self, name: str) -> str:
        if name == "msy":
            return "the highest mean catch" if self.proxy_f is None else self.proxy_f.words
        if name == "unfished":
            return "no fishing"
        return self.definitions[name].words


def search_of(points: ReferencePoints) -> PointsSearch | None:
    """The search that found these points. Agreed points have none."""
    search = settings_of(points)
    return search if isinstance(search, PointsSearch) else None
