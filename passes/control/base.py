"""What the passes that copy the regions of loops share."""

from collections.abc import Callable

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, Region, SSAValue

from xquake.analysis.effects import is_gate
from xquake.analysis.forms import has_memory_form
from xquake.analysis.loops import loops_in
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder, Values
from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of
from xquake.ir.locations import location_of
from xquake.passes.base import Form, conversion_to
from xquake.passes.control.structure_control_flow import structure_function
from xquake.support.limits import exceeded, limits

_STEPS_PER_OP = 2
"""A copy takes about 1 kB, so the default limit on steps allows 2 GB of them."""


def structure_where(context: Context, module: ModuleOp, asks: Callable[[cc.LoopOp], bool]) -> None:
    """Structure each function in which a loop `asks` for it. That takes memory form."""

    def chosen() -> list[FuncOp]:
        return [function for function in functions(module) if any(map(asks, loops_in(function)))]

    if not all(map(has_memory_form, chosen())) and (lower := conversion_to(Form.MEMORY, module)):
        lower.run(context, module)
    for function in chosen():
        structure_function(function)


def copy_region(builder: Builder, region: Region, arguments: Values) -> Values:
    """Insert a copy of a region that only its own terminators leave, and give what it passes on.

    The copy is a scope, so that what it allocates lives no longer than before.
    """
    if (entry := region.first_block) is None:
        return arguments
    if entry.next_block is not None:
        return move_region(builder, region.clone(), arguments)
    copies: dict[SSAValue, SSAValue] = dict(zip(entry.args, arguments))
    *ops, last = fast.ops_of(entry)

    def copy() -> Values:
        for op in ops:
            builder.insert(op.clone(copies))
        return [copies.get(value, value) for value in last.operands]

    if all(effect_of(type(op)) is Effect.NONE for op in ops):
        return copy()
    return builder.insert(cc.ScopeOp(builder.region(copy), last.operand_types)).results


def move_region(builder: Builder, region: Region, arguments: Values) -> Values:
    """Move the body of a loop into a new scope, and give what it passes on."""
    moved = Region()
    region.move_blocks(moved)
    entry = moved.blocks[0]
    scope = builder.insert(cc.ScopeOp(moved, entry.arg_types))
    for argument, value in reversed(list(zip(entry.args, arguments))):
        argument.replace_all_uses_with(value)
        entry.erase_arg(argument)
    return scope.results


def is_gate_or_measurement(op: Operation) -> bool:
    return isinstance(op, qtx.GateOp | qtx.MeasureOp | quake.MeasureOp) or is_gate(op)


def require_room(ops: int, gates: int, subject: str, loop: cc.LoopOp) -> None:
    """Refuse to copy `ops` ops in all, `gates` of them quantum, if that passes a limit."""
    if gates > limits().gates:
        raise exceeded("gates", subject, location_of(loop))
    if ops * _STEPS_PER_OP > limits().steps:
        raise exceeded("steps", subject, location_of(loop))
