"""The kinds of study, and what each must offer."""

from typing import Protocol, Self

from jaxfish._study.advice.plan import AdvicePlan
from jaxfish._study.assessment import AssessmentPlan
from jaxfish._study.bioeconomic import BioeconomicPlan
from jaxfish._study.check.plan import CheckPlan
from jaxfish._study.closed_loop import ClosedLoopPlan
from jaxfish._study.index import IndexPlan
from jaxfish._study.outcome import DrawAhead, Outcome
from jaxfish._study.request import RunRequest
from jaxfish._study.series import SeriesPlan


class StudyPlan(Protocol):
    """A study of one kind that has been checked, and is ready to run."""

    @staticmethod
    def applies(request: RunRequest) -> bool:
        """Whether the request is of this kind, given that it is of no earlier one in `KINDS`."""

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        """The tables that the run may give, so that its folder can be checked first."""

    @classmethod
    def of(cls, request: RunRequest) -> Self:
        """Check all the input. This may read files and fit curves, but simulates nothing."""

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        """Do the long work."""


KINDS: tuple[type[StudyPlan], ...] = (
    AssessmentPlan,
    ClosedLoopPlan,
    BioeconomicPlan,
    IndexPlan,
    SeriesPlan,
    CheckPlan,
    AdvicePlan,
)


def kind_of(request: RunRequest) -> type[StudyPlan]:
    return next(kind for kind in KINDS if kind.applies(request))
