"""Projections of rules over scenarios and betas, the simplified MSE, and their tables.

A *case* is one combination of a scenario's varied keys, and a *cell* is one case at one beta. A
*step* is a future year, counted from 0. `project.py` is the entry, and the path from there is:

    scenario.py     spells the scenarios out as cases
    layout.py       checks their years, iterations and betas
    setup.py        turns each case into a `Simulation`, and plan.py holds them all
    run.py          runs every cell through the kernel in simulation.py
    columns.py      turns a cell's summaries into its columns, with performance.py
    tables.py       stacks the cells into tables
    result.py       shows those to the user as a `Projection`

A new yearly quantity is recorded in `Simulation._outcomes`, and gets its column in `columns.py`. A
new measure of performance goes in `performance.py`, and a new table in `tables.py`.
"""
