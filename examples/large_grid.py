"""A grid of a thousand cells from Python: 40 betas x 25 limit points, on the simulated pollock.

    python examples/large_grid.py [--size small|medium|large] [--out large_grid.png]

It runs on a GPU if JAX sees one. The sizes differ in their iterations.
"""

import argparse
from importlib.resources import files

import numpy as np
from matplotlib.figure import Figure

import jaxfish as jf

ITERATIONS = {"small": 1_000, "medium": 10_000, "large": 100_000}
BETAS = np.linspace(0.025, 1, 40).round(3)
LIMIT_SHARES = np.linspace(0.2, 1, 25)  # of the target


def project_grid(iterations):
    """The performance of each cell, with its limit as a share of the target."""
    stock = jf.read_stock(files("jaxfish") / "_examples" / "pollock")
    model = jf.Model(stock, jf.fit_recruitment(stock))
    with jf.compute(progress=True):
        points = jf.reference_points(model)
        limits = jf.Scenario("limits", vary={"rule.limit": LIMIT_SHARES * points.target})
        projection = jf.project(
            model,
            jf.BasicRule(points),
            beta=BETAS,
            scenarios=[limits],
            end_year=stock.last_year + 30,
            iterations=iterations,
        )
    cells = projection.performance.query("scenario == 'limits'")
    return cells.assign(limit_share=cells["rule.limit"] / points.target)


def heat_maps(cells, iterations):
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    figure.suptitle(f"The simulated pollock: {len(cells):,} cells of {iterations:,} iterations")
    titles = {
        "p_above_limit": "Chance of an SSB above the stock's limit after ten years",
        "catch_years_6_10": "Mean catch of years 6-10 (t)",
    }
    for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        grid = cells.pivot(index="limit_share", columns="beta", values=column)
        figure.colorbar(axes.pcolormesh(grid.columns, grid.index, grid), ax=axes)
        axes.set(title=title, xlabel="Beta", ylabel="The rule's limit / target")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", choices=ITERATIONS, default="medium")
    parser.add_argument("--out", default="large_grid.png", help="the picture's file")
    arguments = parser.parse_args()
    iterations = ITERATIONS[arguments.size]
    heat_maps(project_grid(iterations), iterations).savefig(arguments.out, dpi=150)
    print(f"Wrote {arguments.out}")
