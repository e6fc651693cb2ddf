"""Maximum-likelihood fits of the curves.

A `plan` fits its `candidates`, and ranks them in a `result`. Each candidate is an `estimate` for
each regime, or one for all the regimes where they are `sharing` parameters.

Given b, the best a, sd and rho follow from the `likelihood`. So a `search` is over the `profile` in
log b alone, and is global. It runs on NumPy for many `data_sets` at once: a fit takes milliseconds,
far less than compiling it would. SciPy's minimisers are local, and importing them alone takes 0.2 s
of CPU.

A curve of the user's own, or one with covariates, has more to search than b. Its likelihood is a
`regression`, and its search is `general`.
"""
