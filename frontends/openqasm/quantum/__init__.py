"""Qubits, gates and their modifiers."""
