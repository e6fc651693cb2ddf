"""Which figures a report has, in which section and under which caption."""

from jaxfish._report.catalogue import advice, assessment, other_kinds, scenarios
from jaxfish._report.catalogue.entry import FigureGroup

# Within a section of the page, the figures come in this order.
FIGURE_GROUPS: tuple[FigureGroup, ...] = (
    assessment.past,
    assessment.indices,
    assessment.retrospective,
    advice.recruitment,
    advice.candidates,
    advice.model_weights,
    advice.posterior,
    advice.released_share,
    advice.diagnostics,
    advice.f_at_age,
    advice.density,
    advice.yield_curve,
    advice.kobe,
    other_kinds.index_rule,
    other_kinds.optimal_effort,
    other_kinds.procedures,
    other_kinds.sensitivity,
    other_kinds.frontier,
    other_kinds.forecasts,
    other_kinds.trials,
    advice.rule,
    advice.carry_over,
    advice.fans,
    assessment.variance_shares,
    advice.risk,
    scenarios.models_and_rules,
    scenarios.fans,
)
