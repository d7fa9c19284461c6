"""The plant: specifications, physics as pure functions, and the SimPy model that steps them."""
