"""The check of a newer assessment against the results of an earlier run."""
