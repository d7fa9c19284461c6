"""The building problem: equipment sizes and appliance start times for the lowest lifetime cost."""
