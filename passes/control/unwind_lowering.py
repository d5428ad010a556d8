"""Removes the ops that leave several scopes at once."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.dialects import cc
from xquake.ir import fast
from xquake.passes.base import FunctionPass

_UNWINDS = {cc.UnwindBreakOp, cc.UnwindContinueOp, cc.UnwindReturnOp}


@dataclass(frozen=True)
class UnwindLowering(FunctionPass):
    """Replaces `cc.unwind_*` by flags, so that each scope on the way is left by its own end.

    A function that has such an op is structured as by `structure-control-flow`.
    """

    name = "unwind-lowering"

    def run_on_function(self, function: FuncOp) -> None:
        if not _UNWINDS.isdisjoint(map(type, fast.walk(function))):
            from xquake.passes.control.structure_control_flow import structure_function

            structure_function(function)
