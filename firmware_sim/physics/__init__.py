"""Physics as pure functions, each with its equation and source.

pvlib and SciPy are imported where they are used: they take a second to load, and a monthly estimate needs neither.
"""
