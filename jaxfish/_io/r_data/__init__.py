"""Reads the objects in an .rda or .rds file. R is not needed, and no code is run.

Imports point down this list:

- `search` walks over a file's objects, and names each as R would.
- `tables` turns R's matrices and data frames into tables.
- `files` recognises a file and unpacks it.
- `parser` reads R's serialization, from one of the `streams`.
- `values` is an object as it was read.

The library rdata does this too, but fails on byte code, which every saved SAM fit and most
workspaces hold.
"""
