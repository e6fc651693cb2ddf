"""Future recruitment: the curve that each iteration follows, and the deviations from it.

A `process` joins the curves of an ensemble to the user's `options`. Its deviations are lognormal or
supplied (`deviations`) or come from the past (`resampling`), and `known` year classes replace them.
Its `covariates` move the recruits too, and its regimes may switch along a `chain`.
"""
