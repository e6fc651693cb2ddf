"""Maximum-likelihood fits of the curves."""
