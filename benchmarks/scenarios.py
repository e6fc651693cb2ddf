"""What quota rules, the MSE and a user's own rule cost, beside the same grid without them. All through `project`."""

import jax.numpy as jnp
import numpy as np
from common import POINTS, pollock, race, ratio

import jaxfish as jf


def quotas():
    model = pollock()
    end_year, betas = model.stock.last_year + 12, np.arange(1, 11) / 10
    pairs = [
        (unused / 100, limit / 100)
        for unused in range(5, 35, 5)
        for limit in range(0, unused + 5, 5)
    ]

    def table(rules):
        scenarios = [jf.Scenario(str(number), rule=rule) for number, rule in enumerate(rules[1:])]
        return lambda: jf.project(
            model, rules[0], beta=betas, scenarios=scenarios, end_year=end_year
        )

    runs = {
        "unconstrained": table([jf.BasicRule(POINTS) for _ in pairs]),
        "carry-over": table(
            [
                jf.BasicRule(POINTS, carry_over={"unused": [u, 0], "limit": limit})
                for u, limit in pairs
            ]
        ),
    }
    times = race(
        f"{len(pairs)} remainders and limits x 10 betas x 10,000 iterations x 12 years",
        runs,
        rounds=3,
    )
    ratio(times, "carry-over", "unconstrained", target=6)


def own_rule(ssb, beta, limit, ban):
    return beta * jnp.clip((ssb - ban) / (limit - ban), 0, 1) ** 2


def rules():
    model = pollock()
    truth = jf.Model(model.stock, jf.fit_recruitment(model.stock, curve="beverton_holt"))
    runs = {
        "unconstrained": lambda: jf.project(model, jf.BasicRule(POINTS)),
        "own rule": lambda: jf.project(model, jf.Rule(POINTS, own_rule)),
        "deterministic MSE": lambda: jf.project(
            model, jf.BasicRule(POINTS), mse=jf.MSE(truth=truth, points=POINTS)
        ),
    }
    times = race("11 betas x 10,000 iterations x 32 years", runs, rounds=7)
    ratio(times, "own rule", "unconstrained")
    ratio(times, "deterministic MSE", "unconstrained", target=10)
