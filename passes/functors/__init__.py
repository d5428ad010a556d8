"""Callables, and the adjoint and controlled forms of kernels."""
