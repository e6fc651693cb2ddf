"""Stock-recruitment curves, their fits, and future deviations from them.

- `curves` has the formulas, and `relationship` a curve with known parameters.
- `fit` is the way in. It checks the arguments (`problem`), and hands them to `fitting` for maximum
  likelihood or to `bayes` for a posterior. `diagnostics` examines a fit by likelihood.
- A known relationship, a fit and a posterior each become an `ensemble`, from which `future` draws
  the recruits of a simulation.
"""
