"""Searches over whole-number choices. They know nothing of solar power."""
