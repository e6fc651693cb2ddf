"""A study flows one way: text, typed settings, a checked plan, its outcome, and then files."""
