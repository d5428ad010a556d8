"""Implement the functions, methods and captured objects that a kernel can use."""
