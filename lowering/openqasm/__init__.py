"""Write a static kernel as OpenQASM 2 or 3."""

from xquake.lowering.openqasm.emit import emit_openqasm

__all__ = ["emit_openqasm"]
