"""Future recruitment: the curve that each iteration follows, and the deviations from it."""
