"""Placement, routing and scheduling on a platform."""
