"""Stand-in devices, for people and tests with no hardware."""
