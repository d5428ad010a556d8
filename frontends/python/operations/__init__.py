"""Emit Python's operations on values: arithmetic, conversions, lists, branches and calls."""
