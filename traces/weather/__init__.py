"""Weather years."""
