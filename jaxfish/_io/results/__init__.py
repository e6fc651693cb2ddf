"""The results folder: writing it whole, and reading it again.

Imports point down this list:

- `output` holds the functions that a study calls, and `csv_text` formats its tables.
- `swap` puts one run's files in place of another's.
- `moves` decides which files must move.
- `staging` knows the staging folder through which they move.
- `record` writes and reads `run.json`.
"""
