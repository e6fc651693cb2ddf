"""Cohort analysis: from catches and indices to the numbers and F at age.

`assess.py` has the public function, and shows the order of the work.

- `catches`, `method` and `indices` check the data and the options.
- `cohorts` has the recursion, `terminal` the F that it starts from, and `index_model` its fit to
  the indices. `problem` joins them into the objective. Each is written for a single fit.
- `batch` runs many problems at once, and `fitting` searches them.
- `retrospective`, `ridge_search` and `bootstrap` each fit again, many times.
- `doubts` words the warnings, and `tables` makes the tables.
"""
