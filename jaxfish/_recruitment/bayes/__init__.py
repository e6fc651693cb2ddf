"""Bayesian fits. NumPyro is slow to import, so it is loaded only when something is sampled."""
