"""Turns results into the plain data that the functions of `figures` draw.

This is the side that knows jaxfish's own objects, and so it runs in the main process. A figure that
draws a result's table as it stands needs nothing here.
"""
