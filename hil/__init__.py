"""The bench: wire codecs, drivers, safety, the real-time bridge and virtual devices."""
