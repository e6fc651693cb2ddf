"""Stochastic reference points: long runs at a constant F, and the searches over them.

`reference_points.py` is the entry. It checks the settings (`plan.py`) and runs the search
(`search.py`), which locates each point (`locate.py`) on the yield curve (`yield_curve.py`) of a
long run (`long_run.py`), and returns them with their errors (`uncertainty.py`, `points.py`).

The tables that go with the points are in `tables.py`.
"""
