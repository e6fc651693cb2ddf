"""Tests a harvest control rule of one's own, beside FRA's basic rule.

    python examples/own_rule.py [--out own_rule.png]

The basic rule fishes at its full F as soon as the SSB passes the limit. The rule here raises F
gently, all the way to the target. It is tested twice:

1. On the simulated pollock, whose curve and numbers the managers are taken to know.
2. In closed loop, on depleted stocks whose managers observe with error and refit their curve.
"""

import argparse
from importlib.resources import files

import jax.numpy as jnp
from matplotlib.figure import Figure

import jaxfish as jf

BETA = 0.8
MEASURES = ["p_above_limit", "catch_year_1", "catch_years_6_10", "aav"]


def gentle(ssb, beta, ban, target):
    """F / Fmsy. It is 0 at the ban, and rises as a square root to beta at the target."""
    way_to_target = jnp.clip((ssb - ban) / (target - ban), 0, 1)
    return beta * jnp.sqrt(way_to_target)


def project(model, points, iterations=10_000):
    """Both rules on one stock and on the same random numbers. The base has the basic rule."""
    own = jf.Scenario("gentle", rule=jf.Rule(points, gentle))
    return jf.project(model, jf.BasicRule(points), scenarios=[own], iterations=iterations)


def evaluate(replicates=100, inner_iterations=200):
    """Both rules in the hardest trial of Okamura et al. (2020), on two of their stocks."""
    return jf.evaluate_rules(
        ["new2", {"rule": gentle, "beta": BETA, "name": "gentle"}],  # new2 is the basic rule at 0.8
        models=[3, 4],
        trajectories=["L"],
        sensitivities=[7],
        lags=[1],
        replicates=replicates,
        inner_iterations=inner_iterations,
    )


def figures(model, points, projection, evaluation):
    figure = Figure((11, 8), layout="constrained")
    (rule, fan), (radar, recovery) = figure.subplots(2, 2)
    jf.plot.rule(model, jf.Rule(points, gentle), beta=BETA, ax=rule)
    jf.plot.fan(projection, "ssb", scenario="gentle", beta=BETA, ax=fan)
    jf.plot.radar(evaluation, ax=radar)
    jf.plot.recovery(evaluation, ax=recovery)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", default="own_rule.png", help="the file of the figures")
    out = parser.parse_args().out

    folder = files("jaxfish") / "_examples" / "pollock"
    stock = jf.read_stock(folder, units={"numbers": "thousands", "biomass": "t"})
    model = jf.Model(stock, jf.fit_recruitment(stock))
    points = jf.reference_points(model)
    projection = project(model, points)
    at_beta = projection.performance.query("beta == @BETA").set_index("scenario")
    print(f"On the simulated pollock, at beta {BETA}")
    print(at_beta[MEASURES].round(3), end="\n\n")
    print("What the gentle rule adds to the mean catch of 2021-2031 (t), by beta")
    gain = projection.compare("catch_mean", years="2021-2031", scenarios="gentle", difference=True)
    print(gain.round().to_string(), end="\n\n")

    evaluation = evaluate()
    print(evaluation)
    figures(model, points, projection, evaluation).savefig(out)
    print(f"\nThe figures are in {out}")


if __name__ == "__main__":
    main()
