"""Linking kernels with a host program."""
