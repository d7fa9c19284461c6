"""Rows of modules on the ground, which sell all that they make."""
