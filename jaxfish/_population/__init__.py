"""A stock with what is assumed of its future, and the step from one year to the next."""
