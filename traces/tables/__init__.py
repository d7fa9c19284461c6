"""Any table of times and numbers."""
