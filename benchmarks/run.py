"""Runs the benchmarks: `python benchmarks/run.py [NAME ...]`.

Trust the ratios within one run, and not the times.
"""

import os
import platform
import sys
import warnings

import assessment
import closed_loop
import device
import fits
import gradients
import jax
import large
import posterior
import reading
import release
import scenarios
import sizes
import standard

import jaxfish as jf

BENCHMARKS = {
    "grid": standard.standard_grid,
    "options": standard.further_options,
    "points": standard.reference_points,
    "search": release.search,
    "quotas": scenarios.quotas,
    "rules": scenarios.rules,
    "assessment": assessment.bootstrap,
    "coverage": assessment.coverage,
    "fits": fits.regimes,
    "posterior": posterior.posterior,
    "bayes": posterior.bayesian_studies,
    "curve": posterior.own_curve,
    "sensitivity": gradients.sensitivity,
    "tuning": gradients.tuning,
    "large": large.kernels,
    "columns": large.columns,
    "avx2": large.columns_on_avx2,
    "growth": large.growth,
    "start": large.start,
    "scenarios": large.many_scenarios,
    "device": device.device,
    "table": closed_loop.table_error,
    "inner": closed_loop.more_iterations,
    "reading": reading.reading,
    "years": sizes.long_series,
    "refusals": sizes.refusals,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    unknown = [name for name in names if name not in BENCHMARKS]
    if unknown:
        sys.exit(f"No benchmark is named {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    warnings.simplefilter("ignore", jf.AdviceWarning)
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, JAX {jax.__version__} on {jax.default_backend()}")
    for name in names:
        BENCHMARKS[name]()
