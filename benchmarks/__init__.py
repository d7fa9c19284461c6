"""Measurements beside peers. Run them with `make benchmark`."""
