"""A stock with what is assumed of its future, and the step from one year to the next.

`year.py` has the equations of a year. `model.py` has the public `Model`.
"""
