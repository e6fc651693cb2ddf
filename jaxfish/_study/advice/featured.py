"""Which scenarios get a section of the report, by `report.scenarios`, and their yield curves."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from jaxfish._base import checks, overrides, progress
from jaxfish._base.errors import InputError, within
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import Case, varied_labels
from jaxfish._reference_points.tables import own_yield_curve
from jaxfish._report.featured import FeaturedCase, OwnModel
from jaxfish._study.advice.cases import PlannedCase
from jaxfish._study.outcome import Outcome, stacked_by_role
from jaxfish._study.settings.study import ReportSettings

TABLES = ["scenario_yield_curves"]
_USUAL_COUNT = 6  # a section takes about a second to draw


@dataclass(frozen=True)
class FeaturedStage:
    """Which cases get a section.

    Attributes:
        keeps_points: By the position of each of them, whether it keeps the base's points.
        left_out: How many more have a model of their own.
    """

    keeps_points: dict[int, bool]
    left_out: int

    @classmethod
    def of(cls, section: ReportSettings, cases: list[PlannedCase]) -> "FeaturedStage":
        if section.scenarios is None:
            own = _with_own_models(cases)
            chosen = own[:_USUAL_COUNT]
        elif checks.is_list(section.scenarios) and not len(section.scenarios):
            own = chosen = []
        else:
            entries = checks.listed(section.scenarios, "scenarios")
            with within("scenarios"):
                own = chosen = [place for entry in entries for place in _named(entry, cases)]
        options = section.as_options()
        if not (options.page or options.excel or options.formats):
            return cls({}, 0)
        keeps_points = {place: cases[place].variant.keeps_points for place in sorted(chosen)}
        return cls(keeps_points, len(own) - len(chosen))

    def run(self, outcome: Outcome, plan: ProjectionPlan) -> Outcome:
        cells = plan.cells_of_cases()
        featured, curves = [], []
        for number, position in enumerate(self.keeps_points, start=1):
            progress.report("Tracing the scenarios' yield curves")
            case = plan.cases[position].case
            with within("reference_points", case=case.label):
                models = _own_models(case, plan.base.case, self.keeps_points[position])
            featured.append(FeaturedCase(number, plan.cases[position], cells[position], models))
            for own in models:
                if own.yield_curve is not None:
                    curves.append((case, "truth" if own.is_truth else "rule", own.yield_curve))
        outcome = replace(outcome, featured=featured, unfeatured=self.left_out)
        if not curves:
            return outcome
        return outcome.with_tables(scenario_yield_curves=stacked_by_role(curves))


def _with_own_models(cases: list[PlannedCase]) -> list[int]:
    """Those whose model or truth is not the base's. Every scenario's first combination leads."""

    def truth_of(case: PlannedCase) -> object:
        return case.mse.truth if case.mse else case.model

    seen: Counter[str] = Counter()
    turns = []
    for position, case in enumerate(cases):
        if case.model is not cases[0].model or truth_of(case) is not truth_of(cases[0]):
            seen[case.variant.name] += 1
            turns.append((seen[case.variant.name], position))
    return [position for _, position in sorted(turns)]


def _named(entry: object, cases: list[PlannedCase]) -> list[int]:
    """The cases of a scenario's name, or of a table of its `name` and some of its varied values."""
    wanted = overrides.dotted(entry) if isinstance(entry, Mapping) else {"name": entry}
    names = dict.fromkeys(case.variant.name for case in cases[1:])
    if not names:
        raise InputError(f"found {entry!r}, but the study has no scenarios")
    name = checks.choice(wanted.pop("name", None), "", names)
    values = {
        position: varied_labels(case.variant.varied)
        for position, case in enumerate(cases)
        if case.variant.name == name
    }
    wanted = varied_labels(wanted)
    positions = [position for position, own in values.items() if wanted.items() <= own.items()]
    if not positions:
        example = next(iter(values.values()))
        expected = f"values such as {example}" if example else "its name alone"
        raise InputError(f"found {wanted} for '{name}', expected {expected}")
    return positions


def _own_models(case: Case, base: Case, keeps_points: bool) -> list[OwnModel]:
    """What its rule assumes, unless that is the base's, and any other truth of its MSE."""
    models = []
    points = case.rule.points
    if case.model is not base.model or not points.table.equals(base.rule.points.table):
        curve = own_yield_curve(case.model, points)
        models.append(OwnModel(case.model, points, curve, keeps_points=keeps_points))
    if case.true_model is not case.model:
        curve = own_yield_curve(case.true_model, case.true_points)
        models.append(OwnModel(case.true_model, case.true_points, curve, is_truth=True))
    return models
