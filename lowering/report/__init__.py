"""Describe a static kernel to people, with statistics and drawings of its circuit."""
