"""Tiles, threads, random streams, summaries and searches. Nothing here knows about fish."""
