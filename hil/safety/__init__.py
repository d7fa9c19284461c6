"""The rules that stand between a simulation, or a test, and a real battery. Every write goes through `SafeBench`."""
