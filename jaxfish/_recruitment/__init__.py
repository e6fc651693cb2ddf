"""Stock-recruitment curves, their fits, and future deviations from them."""
