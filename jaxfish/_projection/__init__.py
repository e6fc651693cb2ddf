"""The age-structured year step, and projections made of it."""
