"""Build a Qiskit circuit from a static kernel. Importing this package imports Qiskit."""

from xquake.lowering.qiskit.circuit import build_circuit

__all__ = ["build_circuit"]
