"""Implement the classical types of OpenQASM 3: their values, operators and storage."""
