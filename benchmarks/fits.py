"""The sardine paper's search over break years, and a bootstrap, against frasyr's fastest single regime fit."""

from common import EXAMPLES, race, ratio

import jaxfish as jf
from jaxfish._recruitment.diagnostics.refits import bootstrap
from jaxfish._recruitment.fit import likelihood_fit_of

FRASYR = 6.0  # seconds, measured apart on two cores of the kind that docs/speed.md names


def regimes():
    stock = jf.read_stock(EXAMPLES / "sardine")
    curves, losses = ["hockey_stick", "beverton_holt", "ricker"], ["l2", "l1"]
    patterns = [["normal", "high", "normal"], ["early", "high", "late"]]

    def fit(breaks, labels, **settings):
        return jf.fit_recruitment(
            stock, years="1960-2017", regimes={"breaks": breaks, "labels": labels}, **settings
        )

    def refits(curve, loss):
        one = fit([1976, 1988], patterns[0], curve=curve, loss=loss)
        return lambda: bootstrap(likelihood_fit_of(one).best, one.data, "residual", 1000, seed=1)

    runs = {
        "search of 240 fits": lambda: (
            fit(["1975-1979", "1987-1990"], patterns, curve=curves, loss=losses).table
        )
    }
    runs |= {
        f"1,000 refits, {curve} {loss}": refits(curve, loss) for curve in curves for loss in losses
    }
    times = race(
        "Regime fits. Nothing is compiled, so the first call counts too", runs, rounds=2
    ) | {"frasyr": FRASYR}
    for name in runs:
        ratio(times, name, "frasyr", target=1)
