"""What carrying a posterior costs, beside the same work on a point estimate."""

from common import pollock, race, ratio

import jaxfish as jf


def posterior():
    fitted = pollock()
    curves = ["hockey_stick", "beverton_holt", "ricker"]
    sampled = jf.Model(fitted.stock, jf.fit_recruitment(fitted.stock, curve=curves, method="bayes"))
    points = {}

    def search(name, model):
        return lambda: points.update({name: jf.reference_points(model)})

    runs = {"one search": search("fitted", fitted), "with 500 draws": search("sampled", sampled)}
    times = race(
        "Reference points: 10,000 iterations; and those of 500 draws x 1,000 iterations too",
        runs,
        rounds=1,
    )
    ratio(times, "with 500 draws", "one search", target=100)

    runs = {
        "point estimate": lambda: jf.project(fitted, jf.BasicRule(points["fitted"])),
        "posterior": lambda: jf.project(sampled, jf.BasicRule(points["sampled"])),
    }
    times = race(
        "11 betas x 10,000 iterations x 32 years; the posterior mixes three curves", runs, rounds=9
    )
    ratio(times, "posterior", "point estimate", target=1.5)
