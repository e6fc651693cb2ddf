"""What carrying a posterior costs, beside the same work on a point estimate."""

from functools import partial

from common import pollock
from timing import print_ratio, race

import jaxfish as jf


def posterior():
    fitted = pollock()
    curves = ["hockey_stick", "beverton_holt", "ricker"]
    sampled = jf.Model(fitted.stock, jf.fit_recruitment(fitted.stock, curve=curves, method="bayes"))
    points = {}

    def search(name, model):
        points[name] = jf.reference_points(model)

    runs = {
        "one search": partial(search, "fitted", fitted),
        "with 500 draws": partial(search, "sampled", sampled),
    }
    title = "Reference points: 10,000 iterations; and those of 500 draws x 1,000 iterations too"
    print_ratio(race(title, runs, rounds=1), "with 500 draws", "one search", target=100)

    runs = {
        "point estimate": lambda: jf.project(fitted, jf.BasicRule(points["fitted"])),
        "posterior": lambda: jf.project(sampled, jf.BasicRule(points["sampled"])),
    }
    title = "11 betas x 10,000 iterations x 32 years; the posterior mixes three curves"
    print_ratio(race(title, runs, rounds=9), "posterior", "point estimate", target=1.5)
