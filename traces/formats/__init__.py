"""Formats that are not delimited text."""
