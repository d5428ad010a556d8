"""Binding a kernel's arguments, evaluating it into a circuit, and fitting that to a QIR profile."""
