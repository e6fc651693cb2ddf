"""Bayesian fits.

- `plan` checks the settings, and has `nuts` run the chains on the `density` of each model, under
  its `priors`. `summary` turns the chains into `samples`, with their `convergence` and `evidence`.
- A `posterior` holds those samples and their `use`. Its results are in `tables` and `predictive`,
  and it leaves through `storage` or `export`.

NumPyro is slow to import, so `nuts` and what it needs are loaded only when something is sampled.
"""
