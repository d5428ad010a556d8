"""Write a static kernel as QIR in the Base Profile or the Adaptive Profile.

Both are nearly all calls with constant arguments, so they are written as text: llvmlite's builder
would take longer than the rest of the compiler.
"""

from xdsl.dialects.builtin import ModuleOp

from xquake.lowering.entry import read_entry
from xquake.lowering.qir.options import QirOptions


def emit_profile(module: ModuleOp, profile: str, options: QirOptions) -> str:
    """Write the "base" or "adaptive" profile. The kernel must have been through its `fit-` pass."""
    program = read_entry(module, "QIR")
    if profile == "base":
        from xquake.lowering.qir.profile.base import BaseWriter

        return BaseWriter(program, options).text()
    from xquake.lowering.qir.profile.adaptive import AdaptiveWriter

    return AdaptiveWriter(program, options).text()
