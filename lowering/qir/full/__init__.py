"""Write full QIR, in which the kernel keeps its loops, calls and parameters."""

from xquake.lowering.qir.full.module import emit_full_qir

__all__ = ["emit_full_qir"]
