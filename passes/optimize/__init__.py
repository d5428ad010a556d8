"""Decomposing and optimising circuits."""

PASSES: dict[str, str] = {}
