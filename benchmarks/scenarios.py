"""What quota rules, the MSE and a user's own rule cost `project`, beside a grid without them."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from common import POINTS, pollock
from timing import print_ratio, race

import jaxfish as jf


def quotas():
    model = pollock()
    end_year = model.stock.last_year + 12
    betas = np.arange(1, 11) / 10

    def projection_of(rules):
        base, *others = rules
        scenarios = [jf.Scenario(str(number), rule=rule) for number, rule in enumerate(others)]
        return partial(jf.project, model, base, beta=betas, scenarios=scenarios, end_year=end_year)

    carrying = []
    for unused in range(5, 35, 5):  # in %
        for limit in range(0, unused + 5, 5):
            carry_over = {"unused": [unused / 100, 0], "limit": limit / 100}
            carrying.append(jf.BasicRule(POINTS, carry_over=carry_over))
    runs = {
        "unconstrained": projection_of([jf.BasicRule(POINTS) for _ in carrying]),
        "carry-over": projection_of(carrying),
    }
    title = f"{len(carrying)} remainders and limits x 10 betas x 10,000 iterations x 12 years"
    print_ratio(race(title, runs, rounds=3), "carry-over", "unconstrained", target=6)


def own_rule(ssb, beta, limit, ban):
    return beta * jnp.clip((ssb - ban) / (limit - ban), 0, 1) ** 2


def rules():
    model = pollock()
    truth = jf.Model(model.stock, jf.fit_recruitment(model.stock, curve="beverton_holt"))

    def with_mse():
        return jf.project(model, jf.BasicRule(POINTS), mse=jf.MSE(truth=truth, points=POINTS))

    runs = {
        "unconstrained": lambda: jf.project(model, jf.BasicRule(POINTS)),
        "own rule": lambda: jf.project(model, jf.Rule(POINTS, own_rule)),
        "deterministic MSE": with_mse,
    }
    times = race("11 betas x 10,000 iterations x 32 years", runs, rounds=7)
    print_ratio(times, "own rule", "unconstrained")
    print_ratio(times, "deterministic MSE", "unconstrained", target=10)
