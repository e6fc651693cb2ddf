"""Harvest control rules and quota arithmetic."""
