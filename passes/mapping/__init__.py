"""Fitting a circuit to a platform: placement, routing and scheduling."""

PASSES: dict[str, str] = {}
