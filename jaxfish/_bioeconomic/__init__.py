"""The bioeconomic MSE of Hoshino et al. (2012), for short-lived species.

A `Fishery` holds the parameters, and `components` the formulas. `effort` finds the most profitable
constant effort on the managers' simple models. `evaluate` then runs each of the `procedures` on the
true, quarterly `operating_model`.
"""
