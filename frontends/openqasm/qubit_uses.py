"""Find the qubits that statements use, before they are translated, to put a barrier ahead."""

from collections.abc import Sequence
from contextlib import suppress

from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.quantum.qubits import Operand
from xquake.frontends.openqasm.syntax import tree
from xquake.frontends.openqasm.syntax.tree import Statement
from xquake.support.diagnostics import CompileError


def qubits_used(context: Context, body: Sequence[Statement]) -> list[Operand]:
    """List the qubits that `body` names, or all if only running it would tell which it uses."""
    operands: list[tree.Expression] = []
    is_plain = True
    for part in tree.parts_of(body):
        if isinstance(part, tree.GateCall | tree.Directive):
            operands += part.qubits
            is_plain &= bool(part.qubits) or isinstance(part, tree.GateCall)
        elif isinstance(part, tree.Measure):
            operands.append(part.qubits)
        is_call = isinstance(part, tree.Call | tree.GateCall) and part.name in context.routines
        is_plain &= not is_call and not isinstance(part, tree.Alias | tree.Pragma)
    if is_plain and all(map(_is_constant, operands)):
        # A fault is reported when its statement is translated, which a constant may prevent.
        with suppress(CompileError):
            return [expressions.qubits(context, n) for n in sorted(operands, key=lambda n: n.at)]
    share_physical_qubits(context, body)
    return context.all_qubits()


def _is_constant(operand: tree.Expression) -> bool:
    if not isinstance(operand, tree.Index):
        return True
    return _is_constant(operand.base) and all(type(i) is tree.Literal for i in operand.indices)


def share_physical_qubits(context: Context, body: Sequence[Statement]) -> None:
    """Make the physical qubits that `body` uses known, before it is translated."""
    for part in tree.parts_of(body):
        if isinstance(part, tree.Name) and part.name.startswith("$"):
            context.look_up(part)
        elif isinstance(part, tree.Call | tree.GateCall) and part.name in context.routines:
            callee = context.routines[part.name].frame
            for key in list(callee.shared) if callee else ():
                context.shared(key)
