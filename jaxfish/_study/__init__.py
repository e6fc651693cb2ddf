"""The study file, and running its stages in order."""
