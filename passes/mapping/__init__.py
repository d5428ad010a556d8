"""Fitting a circuit to a platform: placement, routing and scheduling."""
