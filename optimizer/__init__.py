"""Choosing: money, the batch kernel, search methods, and one subpackage per design problem."""
