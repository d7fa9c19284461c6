"""The bench as people use it: its file, a run, the pytest plugin and the acceptance suite's runner."""
