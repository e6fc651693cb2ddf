"""Differentiable advice: the simulator, the elasticities, and the tuning of a rule."""
