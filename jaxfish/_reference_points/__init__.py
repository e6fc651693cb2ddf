"""Long runs at constant F, and the searches over them."""
