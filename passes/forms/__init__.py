"""Conversions between memory semantics and value semantics."""
