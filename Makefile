PYTHON ?= python3
VENV ?= .venv
OLDEST_PYTHON ?= python3.11
LOWEST = $(VENV)/lowest

# Between them these use every dependency. pytest fails if a file or a test named here is gone.
LOWEST_TESTS = \
	tests/study/test_command_line.py \
	tests/study/test_settings.py \
	tests/io/test_formats.py \
	tests/project/test_promises.py \
	tests/io/test_reading.py \
	tests/report/test_report.py \
	tests/study/test_assessed_study.py \
	tests/recruitment/test_bayes.py::test_a_study_samples_once_and_a_later_one_uses_the_file \
	tests/bioeconomic/test_bioeconomic.py::test_the_fits_recover_the_demand_curve_and_the_production_function \
	tests/projection/test_projection.py::test_results_are_labelled_and_have_the_guidelines_defaults \
	tests/engine/test_scale.py::test_a_stored_trace_serves_only_the_structure_that_it_was_made_for \
	tests/gradients/test_tuning.py::test_a_study_asks_for_both_and_its_goal_is_the_constraint

.PHONY: demo quick test test-quick test-reference test-lowest lint benchmark

demo: $(VENV)/.installed
	$(VENV)/bin/jaxfish example --out demo

# mypy uses one core, so the tests run beside it.
quick: $(VENV)/.installed-dev
	$(MAKE) --no-print-directory -j 2 lint test-quick

test: $(VENV)/.installed-dev
	$(VENV)/bin/pytest -n 2

# tests/conftest.py says which tests are in these two parts.
test-quick: $(VENV)/.installed-dev
	$(VENV)/bin/pytest -n 2 -m quick

test-reference: $(VENV)/.installed-dev
	$(VENV)/bin/pytest -n 2 -m reference

test-lowest: $(LOWEST)/.installed-lowest
	$(LOWEST)/bin/jaxfish --help > /dev/null
	$(LOWEST)/bin/jaxfish run --help > /dev/null
	$(LOWEST)/bin/jaxfish run 2>&1 | grep "Missing argument"
	$(LOWEST)/bin/pytest $(LOWEST_TESTS)

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

benchmark: $(VENV)/.installed
	$(VENV)/bin/python benchmarks/run.py

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.installed

$(LOWEST)/.installed-lowest: pyproject.toml .ci/lowest.py
	$(OLDEST_PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt -e ".[dev]"
	touch $@
