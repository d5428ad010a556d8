"""Decomposition and optimisation of circuits."""
