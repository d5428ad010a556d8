"""Facts about a program, found without changing it."""
