"""Read Qiskit circuits by their attributes, so that Qiskit is no dependency."""

from xquake.frontends.qiskit.reader import read_circuit

__all__ = ["read_circuit"]
