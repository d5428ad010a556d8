"""Write a static kernel as OpenQASM 2 or 3."""

from xquake.lowering.openqasm.emit import emit_openqasm
from xquake.lowering.openqasm.gates import gate_names

__all__ = ["emit_openqasm", "gate_names"]
