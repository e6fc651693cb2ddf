"""`Assessment`: a cohort analysis as users see it."""

from functools import cached_property

import pandas as pd

from jaxfish._assessment import tables
from jaxfish._assessment.analysis import CohortAnalysis
from jaxfish._base.display import Displayed
from jaxfish._base.years import describe
from jaxfish._stock.stock import Stock, stock_of


class Assessment(Displayed):
    """The result of `assess`. It prints as its last years. A table that was not asked for is None.

    Attributes:
        stock: What the advice starts from.
        at_age, history, indices, residuals, summary, retrospective, ridge_search, bootstrap: The
            tables that a study writes, as `assessment_at_age.csv` and so on.
    """

    def __init__(self, analysis: CohortAnalysis) -> None:
        self._analysis = analysis

    @cached_property
    def stock(self) -> Stock:
        """The assessed stock, with the replicates of any bootstrap, for `fit_recruitment`."""
        return stock_of(self._analysis.stock)

    @cached_property
    def at_age(self) -> pd.DataFrame:
        """The `numbers` and the `fishing_mortality` of each `year` and `age`.

        A survey year has an F of 0, and its recruits are empty.
        """
        return tables.at_age(self._analysis.fit)

    @cached_property
    def history(self) -> pd.DataFrame:
        """For each `year`, the `ssb`, `recruits`, `biomass`, `f` and `catch` in weight.

        All are those of the start of the year, and `f` is the sum over the ages. With a bootstrap,
        columns such as `ssb_p5` and `ssb_p95` bound the 90 % interval over the replicates.
        """
        return tables.history(self._analysis)

    @cached_property
    def indices(self) -> pd.DataFrame | None:
        """For each `index`, its catchability `q`, its `power`, its `sigma` and its `years`."""
        return tables.indices(self._analysis.fit)

    @cached_property
    def residuals(self) -> pd.DataFrame | None:
        """For each `index` and `year`, the `observed`, the `fitted` and the log `residual`."""
        return tables.residuals(self._analysis.fit)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The `value` of each `quantity`: the objective, Mohn's rho, and how the searches went."""
        return tables.summary(self._analysis)

    @cached_property
    def retrospective(self) -> pd.DataFrame | None:
        """The `ssb`, `recruits`, `biomass` and `f` of each `peel` and `year`. Peel 0 is whole."""
        peeled = self._analysis.retrospective
        return None if peeled is None else tables.peels(peeled)

    @cached_property
    def ridge_search(self) -> pd.DataFrame | None:
        """Mohn's rho of each total at each `weight` that was tried, and which is `selected`."""
        search = self._analysis.ridge_search
        return None if search is None else tables.ridge_trials(search)

    @cached_property
    def bootstrap(self) -> pd.DataFrame | None:
        """Each `refit`, with its `objective`, its last year's uncentred totals, and any `fault`."""
        refits = self._analysis.bootstrap
        return None if refits is None else tables.refits(refits)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        fit = self._analysis.fit
        title = f"{fit.method.describe()}, {describe(fit.data.years)}"
        shown = ["year", "ssb", "ssb_p5", "ssb_p95", "recruits", "biomass", "f", "catch"]
        return title, self.history.filter(shown).tail()


def analysis_of(assessment: Assessment) -> CohortAnalysis:
    """The form of an assessment that the rest of jaxfish works with."""
    return assessment._analysis
