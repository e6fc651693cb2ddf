"""Runs kernels over grids, on cores, devices and processes. Nothing here knows about fish.

Begin with `grid`, which is the way in. These words are used throughout:

- A kernel is a pure function that XLA compiles. It simulates many iterations of one cell.
- A cell is a pytree of the numbers that all its iterations share.
- The draws are the numbers that differ between iterations (`draws`).
- A grid is cells x iterations. A batch is the cells that are run between two reports of progress.
- A mapping lays a batch out on the hardware: `tiles` on a CPU, and `wide` on accelerators.
- A chunk is the iterations that a mapping summarises together. That gives a part (`parts`), and
  the parts of a cell are merged into its summaries (`summaries`).
- A search calls `grid` step after step. Several can take their steps `together`.
"""
