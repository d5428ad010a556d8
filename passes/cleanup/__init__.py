"""Checks and clean-ups that keep the form of a module."""
