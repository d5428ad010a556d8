"""Represent the qubits, built-in gates and one-qubit unitaries that a program works with."""
