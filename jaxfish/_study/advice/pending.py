"""The long stages that a plan leaves to be run: sampling, and searches for reference points.

What is quick, such as a fit by likelihood, is done while planning. So a plan holds each part either
as the thing itself, or as one of the `Pending` classes here. Scenarios that agree on all that a
stage depends on hold the same object, and that is why the stage runs only once.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from jaxfish._base.errors import collecting_warnings, warn, warning_about, within
from jaxfish._engine.together import in_groups
from jaxfish._population.conditions import FutureConditions
from jaxfish._population.model import PopulationModel
from jaxfish._recruitment.bayes.plan import SamplingPlan
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.fit import AnyRecruitment
from jaxfish._reference_points.long_run import LongRun, draws_of_run, runs_on_a_device
from jaxfish._reference_points.plan import SearchPlan
from jaxfish._rules.points import ReferencePoints

TRUTH = "the MSE's truth"


@dataclass(frozen=True)
class Origin:
    """The part of a study that first asks for a stage. The stage's errors and warnings name it.

    Attributes:
        scenario: Its label, or None for the study itself.
        is_truth: Whether it is the truth of that scenario's MSE.
        has_own_points: Whether that truth has its own table of reference points.
    """

    scenario: str | None = None
    is_truth: bool = False
    has_own_points: bool = False

    @contextmanager
    def named(self) -> Iterator[None]:
        with within(case=self.scenario):
            if not self.is_truth:
                yield
                return
            with within("mse.truth"), collecting_warnings() as messages:
                yield
            keys = " mse.truth.reference_points." if self.has_own_points else " reference_points."
            with warning_about(TRUTH):
                for message in messages:
                    warn(message.replace(" reference_points.", keys))


@dataclass(frozen=True, eq=False)
class PendingSamples:
    """A run of the sampler."""

    plan: SamplingPlan
    origin: Origin

    def run(self) -> Posterior:
        with self.origin.named(), within("recruitment"):
            return self.plan.run()


@dataclass(frozen=True, eq=False)
class PendingPosterior:
    """One use of some samples: how their models are averaged, the future regime, and the draws."""

    samples: PendingSamples
    use: dict[str, Any]

    def run(self, sampled: Posterior) -> Posterior:
        return Posterior(samples_of(sampled).used(**self.use))


@dataclass(frozen=True, eq=False)
class PendingModel:
    """A model that waits for its posterior."""

    conditions: FutureConditions
    posterior: PendingPosterior
    origin: Origin

    def run(self, posterior: Posterior) -> PopulationModel:
        with self.origin.named():
            return PopulationModel.under(self.conditions, posterior)


PlannedRecruitment: TypeAlias = AnyRecruitment | PendingPosterior
PlannedModel: TypeAlias = PopulationModel | PendingModel


@dataclass(frozen=True, eq=False)
class PendingPoints:
    """A search for reference points."""

    search: SearchPlan
    model: PlannedModel
    origin: Origin

    @property
    def draws(self) -> int:
        """About how many random numbers it holds."""
        return draws_of_run(conditions_of(self.model), self.search.iterations, self.search.horizon)

    def run(self, model: PopulationModel, long_run: LongRun | None = None) -> ReferencePoints:
        with self.origin.named(), within("reference_points"):
            return self.search.on(model).run(long_run)


PlannedPoints: TypeAlias = ReferencePoints | PendingPoints
FoundPoints: TypeAlias = dict[PendingPoints, ReferencePoints]


@dataclass(frozen=True)
class PendingStages:
    """Each of a plan's long stages once, in the order in which the study asks for them."""

    samples: list[PendingSamples]
    posteriors: list[PendingPosterior]
    models: list[PendingModel]
    points: list[PendingPoints]

    def sample(self) -> "SampledModels":
        """Run the sampler, and finish the models that wait for it."""
        sampled = {each: each.run() for each in self.samples}
        posteriors = {each: each.run(sampled[each.samples]) for each in self.posteriors}
        models = {each: each.run(posteriors[each.posterior]) for each in self.models}
        return SampledModels(posteriors, models)


@dataclass(frozen=True)
class SampledModels:
    """What sampling has given. With it, every recruitment and model of a plan is known."""

    posteriors: dict[PendingPosterior, Posterior]
    models: dict[PendingModel, PopulationModel]

    def recruitment(self, planned: PlannedRecruitment) -> AnyRecruitment:
        return self.posteriors[planned] if isinstance(planned, PendingPosterior) else planned

    def model(self, planned: PlannedModel) -> PopulationModel:
        return self.models[planned] if isinstance(planned, PendingModel) else planned

    def search(self, searches: list[PendingPoints]) -> FoundPoints:
        """Run some searches. On a device they advance side by side, and share its calls."""
        room = [runs_on_a_device(each.draws) for each in searches]
        runs = [partial(each.run, self.model(each.model)) for each in searches]
        return dict(zip(searches, in_groups(runs, min(room, default=0)), strict=True))


def conditions_of(model: PlannedModel) -> FutureConditions:
    """All of a model that is known before any sampling."""
    return model.conditions if isinstance(model, PendingModel) else model


def has_posterior(model: PlannedModel) -> bool:
    return isinstance(model, PendingModel) or model.posterior is not None
