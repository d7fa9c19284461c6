"""Time series in and out: one reader for people's files, and the calendar that joins weather and load."""
