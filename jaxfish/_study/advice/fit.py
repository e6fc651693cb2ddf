"""The first stage of the advice: the stock-recruitment relationship and its diagnostics."""

from dataclasses import dataclass, replace

import pandas as pd

from jaxfish._base import years
from jaxfish._base.display import TitledTable
from jaxfish._base.errors import InputError, within
from jaxfish._recruitment.bayes.given import GivenDraws
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.bayes.sampled import PosteriorSamples
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics, diagnose
from jaxfish._recruitment.fit import AnyRecruitment, pairs_of
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._recruitment.relationship import PRINTED_ROWS, Recruitment, needs_biology, on_biology
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._recruitment.steepness import unfished_spr_of
from jaxfish._recruitment.switching import is_switching
from jaxfish._stock.stock import Stock
from jaxfish._study.advice.pending import Origin, PlannedRecruitment, SampledModels
from jaxfish._study.advice.planner import Planner
from jaxfish._study.outcome import Outcome
from jaxfish._study.settings.stock import RecruitmentSettings, RegimeSettings, SamplerSettings
from jaxfish._study.settings.study import StudySettings

# By the name of each table, the attribute of `Diagnostics` or `Posterior` that gives it.
_OF_DIAGNOSTICS = {
    "residuals": "residuals",
    "residual_autocorrelation": "autocorrelation",
    "residual_tests": "tests",
    "jackknife": "jackknife",
    "profile_likelihood": "profile_likelihood",
    "steepness": "steepness",
}
_OF_BOOTSTRAP = {"bootstrap": "bootstrap", "bootstrap_refits": "bootstrap_refits"}
_OF_POSTERIOR = {
    "posterior": "parameters",
    "posterior_draws": "draws",
    "models": "models",
}
_OF_CHAINS = {"predictive": "predictive", "predictive_checks": "predictive_checks"}
TABLES = [
    "recruitment",
    "regime_switching",
    *_OF_DIAGNOSTICS,
    *_OF_BOOTSTRAP,
    *_OF_POSTERIOR,
    *_OF_CHAINS,
]
_SHOWN_MODELS = 5


@dataclass(frozen=True)
class FitStage:
    """The recruitment of the study itself. Only a fit by likelihood has `diagnostics`."""

    series: RecruitmentSeries
    recruitment: PlannedRecruitment
    diagnostics: Diagnostics | None
    has_bootstrap: bool

    @classmethod
    def of(
        cls, settings: StudySettings, data: Stock | pd.DataFrame, planner: Planner
    ) -> "FitStage":
        recruitment = planner.recruitment(settings.recruitment, Origin())
        if isinstance(recruitment, Recruitment) and needs_biology(recruitment):
            unfished_spr = unfished_spr_of(data, settings.biology.as_biology())
            if unfished_spr is None:
                problem = "needs a stock's biology, and the data are a plain series"
                raise InputError(problem, "recruitment.parameters.steepness")
            recruitment = on_biology(recruitment, unfished_spr)
        refits = settings.diagnostics.bootstrap
        diagnostics = None
        if isinstance(recruitment, RecruitmentFit):
            biology = settings.biology.as_biology()
            diagnostics = diagnose(
                recruitment, bootstrap=max(refits, 1), seed=settings.seed, biology=biology
            )
        with within("recruitment"):
            series = RecruitmentSeries.of(planner.wild_data(settings.recruitment))
        return cls(series, recruitment, diagnostics, refits > 0)

    def run(self, outcome: Outcome, models: SampledModels) -> Outcome:
        """All but the tables of diagnostics, which take long enough to be made beside the rest."""
        recruitment = models.recruitment(self.recruitment)
        pairs = pairs_of(recruitment, self.series)
        section = _as_fitted(outcome.settings.recruitment, recruitment)
        outcome = replace(
            outcome, recruitment=recruitment, pairs=pairs, diagnostics=self.diagnostics
        )
        outcome = outcome.with_settings(recruitment=section)
        outcome = outcome.with_tables(recruitment=recruitment.table).with_headline(recruitment)
        if not isinstance(recruitment, Recruitment) and recruitment.switching is not None:
            outcome = outcome.with_tables(regime_switching=recruitment.switching)
            switches = recruitment.switching.query("regime != next_regime and probability > 0")
            title = "The future's regimes switch, with these yearly chances"
            outcome = outcome.with_headline(TitledTable(title, switches.head(PRINTED_ROWS)))
        if isinstance(recruitment, Posterior):
            return _add_posterior(outcome, recruitment)
        return outcome

    def diagnostic_tables(self) -> dict[str, pd.DataFrame]:
        if self.diagnostics is None:
            return {}
        sources = _OF_DIAGNOSTICS | _OF_BOOTSTRAP if self.has_bootstrap else _OF_DIAGNOSTICS
        tables = {name: getattr(self.diagnostics, source) for name, source in sources.items()}
        return {name: table for name, table in tables.items() if table is not None}


def _add_posterior(outcome: Outcome, posterior: Posterior) -> Outcome:
    has_chains = isinstance(samples_of(posterior), PosteriorSamples)
    sources = _OF_POSTERIOR | _OF_CHAINS if has_chains else _OF_POSTERIOR
    tables = {name: getattr(posterior, source) for name, source in sources.items()}
    outcome = outcome.with_tables(**tables)
    if len(posterior.models) == 1:
        return outcome
    heaviest = posterior.models.head(_SHOWN_MODELS).loc[:, :"weight"]
    return outcome.with_headline(TitledTable("The heaviest models", heaviest))


def _as_fitted(section: RecruitmentSettings, recruitment: AnyRecruitment) -> RecruitmentSettings:
    """The section with the years that were fitted, and all the sampler's settings."""
    samples = samples_of(recruitment) if isinstance(recruitment, Posterior) else None
    if isinstance(samples, GivenDraws):
        sampler = section.sampler if samples.count else None
        return section.changed(curve=list(samples.curves), sampler=sampler)
    if samples is not None and is_switching(samples.use.switching):  # which a saved one may bring
        regimes = (section.regimes or RegimeSettings()).filled(switching=samples.use.switching)
        section = section.changed(regimes=regimes)
    if isinstance(recruitment, Recruitment) or section.posterior is not None:
        return section
    section = section.filled(years=years.describe(recruitment.data.index).split(", "))
    if isinstance(recruitment, Posterior):
        return section.filled(sampler=SamplerSettings())
    return section
