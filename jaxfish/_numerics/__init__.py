"""Searches, solvers, medians, random streams and pytrees, with no devices and no fish."""
