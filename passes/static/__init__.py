"""Binding a kernel's arguments, and evaluating it into a circuit."""

PASSES: dict[str, str] = {}
