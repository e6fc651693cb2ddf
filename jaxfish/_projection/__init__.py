"""Projections of rules over scenarios and betas, the simplified MSE, and their tables."""
