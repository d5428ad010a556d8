"""Decomposing and optimising circuits."""
