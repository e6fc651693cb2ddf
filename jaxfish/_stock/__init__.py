"""The assessed stock, its future biology and fishing, the catch equations and per-recruit sums.

`stock.py` has the public `Stock`. `building.py` checks its matrices step by step and makes the
`AssessedStock` that the rest of jaxfish reads.
"""
