"""Time series in and out: weather years, loads, and the calendar that joins them."""
