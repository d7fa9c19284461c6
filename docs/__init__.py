"""The manual, and the script that keeps its reference current."""
