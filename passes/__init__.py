"""Transformations from IR to IR, in sub-packages by purpose."""
