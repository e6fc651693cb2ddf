"""Runs kernels over grids, on cores, devices and processes. Nothing here knows about fish."""
