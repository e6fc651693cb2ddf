"""Evaluations in which the advice and the truth differ."""
