"""Finds tables of numbers in sheets of cells, as people and their spreadsheets write them.

A sheet may come from a text file, a workbook or an R data frame. Imports point down this list:

- `large` refuses an oversized text before it is split into cells.
- `blocks`, `long_tables` and `yearly` find titled matrices, long tables and yearly totals.
- `projections` sets the tables of a projection apart.
- `parts` is a matrix as it was found.
- `sections` walks over titles and tables. `tables` and `constants` read one table.
- `cells` splits text into rows of cells. `mixed_marks` reads those that a workbook has as text.
- `headings`, `names` and `numerals` read one cell.
"""
