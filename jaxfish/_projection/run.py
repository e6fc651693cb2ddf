"""Runs the cells of a plan, and gathers their results."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

from jaxfish._base import progress
from jaxfish._base.errors import warn, within
from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.summaries import Summaries, SummaryRequest, with_variances
from jaxfish._population.model import PopulationModel
from jaxfish._projection import doubts
from jaxfish._projection.category import BasicRuleBaseline, Performance
from jaxfish._projection.columns import (
    PERCENTILES,
    WITH_PERCENTILES,
    YearlyColumns,
    abc_columns,
    stocking_columns,
    yearly_columns,
)
from jaxfish._projection.performance import DECADE, performance_row
from jaxfish._projection.plan import PreparedCase, ProjectionPlan
from jaxfish._projection.replicates import (
    AbcSpread,
    ReplicateAbcs,
    variances_from_replicates,
    warn_if_lopsided,
)
from jaxfish._projection.result import Projection
from jaxfish._projection.scenario import Case
from jaxfish._projection.search_error import (
    further_variances,
    variances_from_draws,
    with_error_of_f_msy,
)
from jaxfish._projection.shares import groupings_of, share_columns
from jaxfish._projection.simulation import outcomes, ready_outcomes
from jaxfish._projection.tables import CaseResult, CellResult, ProjectionTables
from jaxfish._rules.rule import BasicRule

_TASK = "Projecting"
# From so many cells x iterations on, a kernel that hands back less is worth compiling.
_PATHS_FOR_OWN_KERNEL = 2**21
_SUMMARIES = SummaryRequest(
    quantiles=WITH_PERCENTILES,
    levels=tuple(level / 100 for level in PERCENTILES),
)


def run_projection(plan: ProjectionPlan) -> Projection:
    """Simulate every cell of a plan, warn of what did not go as planned, and build the tables."""
    cases, current_f = _Runner(plan).run()

    doubts.warn_of_far_settings(plan.cases)
    cells = [cell for case in cases for cell in case.cells.values()]
    doubts.warn_of_cuts([cell.cut for cell in cells if cell.cut is not None])
    doubts.warn_of_replicates(plan.cases, plan.iterations)
    warn_if_lopsided([cell.abc for cell in cells])
    needed_year = max(case.start_year for case in cases) + DECADE
    if needed_year not in plan.setup.years:
        warn(
            f"The projection ends before {needed_year}, so some measures of performance are empty."
        )
    return Projection(plan, ProjectionTables.of(plan, cases, current_f))


class _Runner:
    """One run of a plan. It counts the cells that are done, and keeps the baselines for reuse."""

    def __init__(self, plan: ProjectionPlan) -> None:
        self._plan = plan
        self._years = plan.setup.years
        self._cell_count = plan.cell_count
        self._cells_done = itertools.count(1)
        self._baselines: dict[Hashable, BasicRuleBaseline] = {}

    def run(self) -> tuple[list[CaseResult], YearlyColumns]:
        """The results of each case, and those of current F.

        Neighbouring cases on one true model run together and share its draws, so only one set of
        draws is held at a time. Current F runs with the first group, which has the base.
        """
        progress.report(_TASK, 0, self._cell_count)
        cases = []
        for truth, group in self._plan.groups():
            has_base = group[0] is self._plan.base
            draws = self._plan.draws(truth)
            cells = [(each.simulation, beta) for each in group for beta in each.betas]
            if has_base:
                cells.append(self._plan.current_f())

            # The engine simulates the cells in batches, as their summaries are asked for.
            request = _summary_request(truth, len(cells) * draws.iterations)
            results = grid.run(outcomes, cells, draws, request)
            abcs = None if truth.stock.replicates is None else ReplicateAbcs(self._plan, truth)
            cases += [self._case_result(prepared, results, draws, abcs) for prepared in group]
            if has_base:
                (summaries,) = results
                summaries, shares = self._with_shares(summaries, truth, None)
                variances = variances_from_draws(cells[-1], truth, self._plan.setup.seed, draws)
                summaries = with_variances(summaries, variances)
                summaries = with_error_of_f_msy(summaries, self._plan.base.case.true_points)
                current_f = yearly_columns(summaries) | shares
                current_f |= stocking_columns(truth, current_f)
                self._count_cell()
        return cases, current_f

    def _count_cell(self) -> None:
        progress.report(_TASK, next(self._cells_done), self._cell_count)

    def _case_result(
        self,
        prepared: PreparedCase,
        results: Iterator[Summaries],
        draws: Draws,
        replicate_abcs: ReplicateAbcs | None,
    ) -> CaseResult:
        """Take the summaries of each of a case's betas from `results`."""
        variances = further_variances(prepared, self._plan.setup, draws)
        of_betas = itertools.repeat(None) if replicate_abcs is None else replicate_abcs.of(prepared)
        cells = {}
        for beta in prepared.betas:
            summaries = next(results)
            with within(case=prepared.case.label):
                spread = next(of_betas)
                summaries, shares = self._with_shares(summaries, prepared.case.true_model, spread)
                summaries = with_variances(summaries, next(variances))
                cells[beta] = self._cell_result(prepared, beta, summaries, shares, spread)
            self._count_cell()
        return CaseResult(prepared.start_year, cells, self._baseline(prepared, cells, draws))

    def _with_shares(
        self, summaries: Summaries, truth: PopulationModel, spread: AbcSpread | None
    ) -> tuple[Summaries, YearlyColumns]:
        """The summaries with the error of any sample of replicates, and the shares of variance."""
        iterations = self._plan.iterations
        shares = share_columns(summaries, WITH_PERCENTILES, truth, iterations)
        variances = variances_from_replicates(summaries, shares, spread, truth, iterations)
        return with_variances(summaries, variances), shares

    def _cell_result(
        self,
        prepared: PreparedCase,
        beta: float,
        summaries: Summaries,
        shares: YearlyColumns,
        spread: AbcSpread | None,
    ) -> CellResult:
        case = prepared.case
        if case.true_points is not case.rule.points:
            summaries = with_error_of_f_msy(summaries, case.true_points)
        yearly = yearly_columns(summaries) | shares
        yearly |= stocking_columns(case.true_model, yearly)
        step = self._years.index(prepared.start_year)
        if beta == prepared.betas[0]:  # the others would say the same, since no beta has acted yet
            doubts.warn_if_fixed_below_ban(prepared, step, median_ssb=yearly["ssb_p50"][step])
        abc = abc_columns(summaries, step)
        return CellResult(
            yearly=yearly,
            abc=abc if spread is None else abc | spread.interval(abc["abc"]),
            performance=performance_row(summaries, self._years, prepared.start_year),
            cut=doubts.CutCatch.of(prepared, beta, summaries, self._years),
        )

    def _baseline(
        self, prepared: PreparedCase, cells: Mapping[float, CellResult], draws: Draws
    ) -> BasicRuleBaseline | None:
        """What a case's category is judged by. Cases that differ only in their rule share it."""
        if prepared.start_year + DECADE not in self._years:
            return None
        basic = self._plan.setup.with_basic_rule(prepared.case)
        key = (
            basic.model,
            basic.rule.points,
            basic.mse,
            prepared.start_year,
            str(basic.rule.fixed_catch),
            basic.rule.max_f,
            str(basic.rule.implementation),
        )
        if key not in self._baselines:
            self._baselines[key] = self._simulate_baseline(basic, prepared, cells, draws)
        return self._baselines[key]

    def _simulate_baseline(
        self, basic: Case, prepared: PreparedCase, cells: Mapping[float, CellResult], draws: Draws
    ) -> BasicRuleBaseline:
        """`basic` is the prepared case with the basic rule in place of its own."""
        simulation = self._plan.setup.simulation(basic)
        means_only = replace(_SUMMARIES, quantiles=(), ready=ready_outcomes(basic.true_model))

        def run_basic_rule(beta: float) -> Performance:
            (summaries,) = grid.run(outcomes, [(simulation, beta)], draws, means_only)
            return performance_row(summaries, self._years, prepared.start_year)

        known = {}
        is_basic_rule = type(prepared.case.rule) is BasicRule
        if is_basic_rule and fingerprint(simulation) == fingerprint(prepared.simulation):
            known = {beta: cell.performance for beta, cell in cells.items()}
        return BasicRuleBaseline.of(run_basic_rule, known)


def _summary_request(truth: PopulationModel, paths: int) -> SummaryRequest:
    """What to keep of each cell. That includes the variance between curves and replicates."""
    ready = ready_outcomes(truth) if paths < _PATHS_FOR_OWN_KERNEL else ()
    return replace(_SUMMARIES, ready=ready, groupings=groupings_of(truth))
