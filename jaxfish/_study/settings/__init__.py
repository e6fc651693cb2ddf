"""The keys of a study file, as a frozen model for each of its tables."""
