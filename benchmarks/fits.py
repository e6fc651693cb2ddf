"""The sardine paper's search over break years, and bootstraps, beside frasyr's fastest fit."""

from functools import partial

from common import EXAMPLES
from timing import print_ratio, race

import jaxfish as jf
from jaxfish._recruitment.diagnostics.refits import bootstrap
from jaxfish._recruitment.fitting.result import likelihood_fit_of

# The seconds of one fit with regimes, measured apart on two cores of the kind in docs/speed.md.
FRASYR = 6.0

CURVES = ["hockey_stick", "beverton_holt", "ricker"]
LOSSES = ["l2", "l1"]
PATTERNS = [["normal", "high", "normal"], ["early", "high", "late"]]


def regimes():
    stock = jf.read_stock(EXAMPLES / "sardine")
    fit = partial(jf.fit_recruitment, stock, years="1960-2017")

    def search():
        candidates = {"breaks": ["1975-1979", "1987-1990"], "labels": PATTERNS}
        return fit(regimes=candidates, curve=CURVES, loss=LOSSES).table

    def refits(curve, loss):
        one = fit(regimes={"breaks": [1976, 1988], "labels": PATTERNS[0]}, curve=curve, loss=loss)
        return lambda: bootstrap(likelihood_fit_of(one).best, one.data, "residual", 1000, seed=1)

    runs = {"search of 240 fits": search}
    for curve in CURVES:
        for loss in LOSSES:
            runs[f"1,000 refits, {curve} {loss}"] = refits(curve, loss)
    times = race("Regime fits. Nothing is compiled, so the first call counts too", runs, rounds=2)
    times["frasyr"] = FRASYR
    for name in runs:
        print_ratio(times, name, "frasyr", target=1)
