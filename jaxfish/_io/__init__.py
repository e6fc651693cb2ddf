"""Reads the user's files, and writes and reads the results folder.

Imports point down this list:

- `stocks`, `catches`, `series` and `posterior` hold the functions that the rest of jaxfish calls.
- `indices` and `replicates` read what a cohort analysis and an uncertain stock need besides.
- `formats` has a module for each format of assessment, and the table of them all.
- `assessment` turns what a format's reader found into a `Stock`, with the help of `totals`.
- `published` finds the advice that FRA's workbook was published with.
- `source` is the file that a reader is given. `r_data` and `workbook` unpack it.
- `sheets` splits text into cells, and finds tables among the cells.
- `text` opens and decodes files.

`results` stands apart from these, and uses only `text`.
"""
