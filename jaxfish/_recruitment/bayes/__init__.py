"""Bayesian fits.

- A model is its `priors` and its `likelihood`. `numpyro_model` hands them to the user, and
  `density` to our own sampler.
- `plan` checks the settings, and has `nuts` run a `chain` on the density of each model. `summary`
  turns the chains into `samples`, with their `convergence` and `evidence`.
- A `posterior` is either `sampled`, with a `use`, or draws that are `given`. Its results are in
  `tables` and `predictive`, and it leaves through `storage` or `export`.

NumPyro is slow to import, so `nuts` and what it needs are loaded only when something is sampled.
"""
