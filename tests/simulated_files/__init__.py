"""Simulated stocks, saved as other programs save theirs. The benchmarks use them too.

Nothing here imports jaxfish, so what is computed here is an independent answer.
"""
