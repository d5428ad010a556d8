"""A quantum device: its qubits and couplings, its instructions and the instruments they share."""

from xquake.algorithms.device.description import Device, Instrument, Native, Pair, Sharing

__all__ = ["Device", "Instrument", "Native", "Pair", "Sharing"]
