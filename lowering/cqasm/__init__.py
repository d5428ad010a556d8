"""Write a static kernel as cQASM 3.0, or as cQASM 1 with the timing of its schedule."""

from xquake.lowering.cqasm.version1 import emit_cqasm1
from xquake.lowering.cqasm.version3 import emit_cqasm

__all__ = ["emit_cqasm", "emit_cqasm1"]
