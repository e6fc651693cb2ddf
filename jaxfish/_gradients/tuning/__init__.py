"""Chooses a rule's parameters by the gradient of a projection."""
