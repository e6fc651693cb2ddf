"""The stages of a study that differentiate it: the elasticities, and the tuning of its rule. Both are of its base."""

from dataclasses import dataclass

from jaxfish._base import checks
from jaxfish._base.errors import within
from jaxfish._gradients.sensitivity import elasticity_table
from jaxfish._gradients.tuning.problem import TuningProblem
from jaxfish._gradients.tuning.tune import Tuning
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._rules.rule import nearest_beta
from jaxfish._study.results import Results
from jaxfish._study.schema import Settings

TABLES = ["sensitivity", "tuning", "frontier"]


@dataclass(frozen=True)
class Gradients:
    """What a study asks for, once checked. Their defaults come from its other sections."""

    plan: ProjectionPlan
    sensitivity: Settings | None
    tuning: Settings | None
    problem: TuningProblem | None

    @classmethod
    def of(cls, study: Settings, plan: ProjectionPlan) -> "Gradients":
        base, goal, problem = plan.jobs[0], study["goal"], None
        defaults: Settings = {"beta": nearest_beta(base.betas), "end_year": plan.frame.years[-1]}
        defaults |= {
            "iterations": study["projection"]["iterations"],
            "years": goal and goal["years"],
        }
        defaults |= {"constraints": goal and {f"p_above_{goal['point']}": goal["probability"]}}
        elasticities, tuning = (
            section
            and {
                key: defaults.get(key) if value is None else value for key, value in section.items()
            }
            for section in (study["sensitivity"], study["tuning"])
        )
        if elasticities:
            checks.number(elasticities["beta"], "sensitivity.beta", at_least=0)
        if tuning:
            with within("tuning"):
                checks.switch(tuning["frontier"], "frontier")
                arguments = {
                    key: value
                    for key, value in tuning.items()
                    if key != "frontier" and value is not None
                }
                problem = TuningProblem.of(base.case, seed=study["seed"], **arguments)
            tuning |= problem.settings
        return cls(plan, elasticities, tuning, problem)

    def run(self, results: Results) -> None:
        base = self.plan.jobs[0].case
        results._study.settings.update(sensitivity=self.sensitivity, tuning=self.tuning)
        if self.sensitivity:
            size: Settings = {"iterations": self.plan.iterations, "seed": self.plan.frame.seed}
            results.tables["sensitivity"] = table = elasticity_table(
                base, **self.sensitivity, **size
            )
            whole = table[~table["parameter"].str.contains("_age_")]
            shown = (
                whole.pivot_table("elasticity", "parameter", "quantity", sort=False).round(2) + 0.0
            )
            results._show(
                "Elasticities: the % change for 1 % more of an input", shown.reset_index()
            )
        if self.tuning and self.problem:
            results.tuning = Tuning(self.problem)
            results.tables["tuning"] = results.tuning.table
            results._headlines.append(results.tuning)
            if self.tuning["frontier"]:
                results.tables["frontier"] = results.tuning.frontier
