"""The settings of the test run, its quick part, and the fixtures that most tests share."""

import gc
import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings
from support import EXAMPLES, POLLOCK_POINTS

import jaxfish as jf

TESTS = Path(__file__).parent

# The tests that have each marker. An entry is a folder, a file or "file::test", and one that starts
# with "-" is an exception.
MARKED = {
    # `make quick` runs these. Keep them to about 100 s of CPU time in all, with nothing compiled
    # beforehand: `pytest -m quick --durations 20` shows what costs most.
    "quick": [
        "assessment/test_assessment_doubts.py"
        "::test_what_the_method_cannot_take_is_refused_by_cell_or_name",
        "assessment/test_cohort_analysis.py::test_noise_free_data_give_back_the_true_stock",
        "bioeconomic",
        "-bioeconomic/test_bioeconomic.py::test_every_trial_is_that_of_a_plain_loop",
        "-bioeconomic/test_bioeconomic.py::test_a_study_fits_its_series_and_values_the_survey",
        "closed_loop/test_closed_loop.py::test_the_refit_in_the_kernel_is_the_ordinary_fit",
        "closed_loop/test_closed_loop.py::test_a_wrong_evaluation_is_refused_by_name",
        "engine/test_engine.py",
        "engine/test_together.py",
        "gradients/test_tuning.py::test_without_noise_it_ends_on_the_constraint",
        "gradients/test_tuning.py::test_wrong_settings_are_refused",
        "io",
        "-io/test_damaged_files.py",
        "-io/test_formats.py::test_a_damaged_file_is_read_or_refused_but_never_crashes",
        "-io/test_shared_files.py",
        "-io/test_stated_totals.py",
        "numerics",
        "project/test_docs.py",
        "-project/test_docs.py::test_the_python_runs",
        "-project/test_docs.py::test_the_walk_through_leads_to_the_files_that_it_names",
        "project/test_project.py",
        "-project/test_project.py::test_the_large_grid_shows_its_progress_and_draws_its_cells",
        "-project/test_project.py::test_the_bayesian_study_finds_its_covariate_and_sets_the_advice"
        "_side_by_side",
        "-project/test_project.py::test_the_notebook_runs_and_its_saved_advice_is_still_true",
        "-project/test_project.py::test_the_own_rule_is_set_beside_the_basic_one",
        "project/test_promises.py",
        "projection/test_projection.py",
        "recruitment/test_diagnostics.py",
        "-recruitment/test_diagnostics.py::test_bootstrap_intervals_cover_near_their_stated_rate",
        "recruitment/test_fits.py",
        "recruitment/test_steepness.py",
        "reference_points/test_reference_points.py",
        "report/test_report.py::test_the_band_holds_nine_years_in_ten",
        "rules",
        "stock",
        "-stock/test_life_cycles.py",
        "study/test_command_line.py",
        "-study/test_command_line.py::test_the_example_runs_in_a_new_process",
        "study/test_launchers.py",
        "study/test_settings.py",
    ],
    # These compare with answers that others worked out for real stocks.
    "reference": [
        "project/test_references.py",
        "io/test_formats.py::test_the_real_csv_gives_the_ssb_that_frasyr_wrote_in_it",
        "io/test_shared_files.py",
        "io/test_stated_totals.py::test_the_real_files_give_their_own_figures",
        "projection/test_definitions.py"
        "::test_the_kobe_history_is_the_one_that_fra_published_for_the_sardine",
    ],
}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    if config.option.markexpr:
        check_marked_tests_exist()
    use_scratch_cache(config)
    spare_the_cores()


def check_marked_tests_exist():
    """A test that was renamed must not drop out of its part unnoticed."""
    for marker, entries in MARKED.items():
        for entry in entries:
            name, _, test = entry.removeprefix("-").partition("::")
            path = TESTS / name
            if not path.exists() or (test and f"def {test}(" not in path.read_text("utf-8")):
                raise pytest.UsageError(
                    f"MARKED[{marker!r}] in tests/conftest.py has {entry!r}, which names no test"
                )


def use_scratch_cache(config):
    """Compiled kernels go to one folder for all workers and commands, and not to the user's."""
    is_worker = hasattr(config, "workerinput")
    if not is_worker:  # workers inherit the environment
        scratch = tempfile.TemporaryDirectory()
        config.add_cleanup(scratch.cleanup)
        os.environ["XDG_CACHE_HOME"] = scratch.name
    cache = Path(os.environ["XDG_CACHE_HOME"], "jaxfish")
    jax.config.update("jax_compilation_cache_dir", str(cache))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def spare_the_cores():
    """As the command line does: collect garbage seldom, and let no idle OpenBLAS thread spin."""
    gc.set_threshold(200_000, 20, 100)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers start after this


def pytest_itemcollected(item):
    """Give a test its markers from the table."""
    file = item.path.relative_to(TESTS)
    names = {file.parent.as_posix(), file.as_posix(), f"{file.as_posix()}::{item.originalname}"}
    for marker, entries in MARKED.items():
        is_listed = any(name in entries for name in names)
        is_exception = any(f"-{name}" in entries for name in names)
        if is_listed and not is_exception:
            item.add_marker(marker)


@pytest.fixture(scope="session")
def pollock():
    return jf.read_stock(EXAMPLES / "pollock")


@pytest.fixture(scope="session")
def model(pollock):
    return jf.Model(pollock, jf.fit_recruitment(pollock))


@pytest.fixture(scope="session")
def points():
    return jf.ReferencePoints(**POLLOCK_POINTS, unfished=660_000)
