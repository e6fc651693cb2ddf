"""The trials of rules in closed loop, after Okamura et al. (2020)."""
