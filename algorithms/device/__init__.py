"""Describe a quantum device, and rewrite circuits into the instructions that it has."""

from xquake.algorithms.device.description import Device, Instrument, Native, Pair, Sharing

__all__ = ["Device", "Instrument", "Native", "Pair", "Sharing"]
