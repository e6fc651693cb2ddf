"""Searches, solvers, medians, random streams and pytrees. Nothing here knows about devices or fish."""
