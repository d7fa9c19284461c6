"""The scenario file: its keys, how it is read and checked, and the system that it describes."""
