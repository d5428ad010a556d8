"""Full QIR: the kernel stays dynamic, with its loops, calls and parameters."""

from xquake.lowering.qir.full.module import emit_full_qir
from xquake.lowering.qir.full.passes import preparation

__all__ = ["emit_full_qir", "preparation"]
