"""The figures, with a module for each family.

A figure is a function that draws plain data on matplotlib's axes: `draw_x(data, labels, ax)`.
Whatever it draws with a `label` gets an entry in the legend. To add one:

1. Write its function in the module of its family, and its texts in `translations.py`.
2. List it in `catalogue`, which puts it on the page and among the figure files.
3. Give it a public function in `jaxfish/plot`.

The report reuses one figure's axes for the next. If a figure changes them in a new way, with a log
scale for instance, `files.py` must undo that too. A test finds what it has missed.

These modules are loaded by the helper process, so they import nothing that imports JAX. Where a
figure needs more of a result than its tables, `figure_data` turns that into plain data first.
They are loaded by the main process too, so they import matplotlib only inside a function.
"""
