"""How well a fit holds: its residuals, its refits and its steepness."""
