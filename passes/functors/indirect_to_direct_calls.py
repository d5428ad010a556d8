"""Calls a function by name where a callable can stand for only one."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation

from xquake.analysis.callees import INDIRECT_CALLS, CalleeFinder
from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.passes.base import Pass


@dataclass(frozen=True)
class IndirectToDirectCalls(Pass):
    """Replaces a call or `quake.apply` of a callable by one of its function, where that is certain.

    It follows callables through branches, loops, closures and the parameters of private functions.
    """

    name = "indirect-to-direct-calls"

    def run(self, context: Context, module: ModuleOp) -> None:
        sites = [op for op in fast.walk(module) if is_indirect(op)]
        finder = CalleeFinder(module)
        for op, callees in [(op, finder.callees(op.operands[0])) for op in sites]:
            if not callees.is_exact or len(callees.targets) != 1:
                continue
            (target,), callable = callees.targets, op.operands[0]
            direct: Operation
            if isinstance(op, quake.ApplyOp):
                arguments = target.arguments(callable, op.arguments)
                adjoint = op.is_adj is not None
                direct = quake.ApplyOp(
                    target.name, arguments, op.controls, adjoint, (), op.result_types
                )
            else:
                arguments = target.arguments(callable, op.operands[1:])
                direct = func.CallOp(target.name, arguments, op.result_types)
            Builder.before(op).replace(op, direct)


def is_indirect(op: Operation) -> bool:
    """Whether `op` calls or applies its first operand."""
    return isinstance(op, INDIRECT_CALLS) or (isinstance(op, quake.ApplyOp) and op.callee is None)
