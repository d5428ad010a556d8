"""Tell whether a loop must be unrolled before its gates can go on wires."""

from collections.abc import Iterable, Iterator

from xdsl.ir import BlockArgument, Operation, OpResult, SSAValue

from xquake.analysis.call_graph import search
from xquake.dialects import cc, quake
from xquake.dialects.cc.iter_args import passed_by, plain_exits
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of


def blocks_wires(loop: cc.LoopOp) -> bool:
    """Whether an index of qubits or a Pauli word in the loop may differ between its iterations."""
    chosen = [value for op in fast.walk(loop) for value in _selectors(op)]

    def inside(values: Iterable[SSAValue]) -> list[SSAValue]:
        return [value for value in values if loop.is_ancestor(value.owner)]

    for value in search(inside(chosen), lambda value: inside(_sources(value))):
        op = _definer(value)
        if op is loop or (effect_of(type(op)) is not Effect.NONE and plain_exits(op) is None):
            return True
    return False


def _selectors(op: Operation) -> list[SSAValue]:
    if isinstance(op, quake.ExtractRefOp | quake.SubveqOp):
        return list(op.operands[1:])
    return [op.word] if isinstance(op, quake.ExpPauliOp) and op.word is not None else []


def _definer(value: SSAValue) -> Operation:
    op = value.owner if isinstance(value.owner, Operation) else value.owner.parent_op()
    assert op is not None
    return op


def _sources(value: SSAValue) -> Iterator[SSAValue]:
    """The values that decide `value`, among them the condition of the op that yields it."""
    assert isinstance(value, OpResult | BlockArgument)
    op = _definer(value)
    is_loop = isinstance(op, cc.LoopOp)
    yield from op.operands[value.index : value.index + 1] if is_loop else op.operands
    for exit in plain_exits(op) or ():
        yield from passed_by(exit)[value.index : value.index + 1]
        if isinstance(exit, cc.ConditionOp):
            yield exit.condition
