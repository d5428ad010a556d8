"""Remove the references that are only wrapped and unwrapped, so that the function owns wires."""

from collections.abc import Sequence

from xdsl.dialects.builtin import FunctionType
from xdsl.dialects.func import FuncOp, ReturnOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.dialects import qtx, quake
from xquake.dialects.builder import Builder, constant_of
from xquake.ir import fast
from xquake.passes.base import replace_op

_MAX_IDLE_QUBITS = 1024
"""A register with more qubits than this that no gate names stays a register."""

_Accesses = list[tuple[Operation, int]]
"""The ops that unwrap, wrap or release the qubits of a register, in order, with their indices."""


def own_allocations(function: FuncOp) -> None:
    """Turn each `quake.alloca` that is only unwrapped, wrapped and released into `qtx.alloc`s."""
    positions: dict[int, int] = {}
    for alloca in [op for op in fast.walk(function) if type(op) is quake.AllocaOp]:
        size = quake.num_qubits(alloca.result.type)
        if not size or alloca.parent is None:
            continue
        accesses = _accesses(alloca.result, size, alloca.parent, positions)
        if accesses is None or size - len({index for _, index in accesses}) > _MAX_IDLE_QUBITS:
            continue
        builder = Builder.before(alloca)
        allocs = [_placed(builder, qtx.AllocOp, [], alloca) for _ in range(size)]
        wires = _forward(accesses, [op.results[0] for op in allocs])
        release = accesses[-1][0] if accesses and type(accesses[-1][0]) is quake.DeallocOp else None
        builder = Builder(alloca.parent, alloca.location, release or alloca.parent.last_op)
        for wire in wires:
            _placed(builder, qtx.ReleaseOp, [wire], release)
        for user in [use.operation for use in alloca.result.uses]:
            fast.remove(user)
        fast.remove(alloca)


def own_parameters(function: FuncOp) -> list[int]:
    """Take as wires the parameters that are only unwrapped and wrapped, and give their numbers.

    The function returns those wires after its other results. Its calls must be changed to match.
    """
    block, positions, owned = function.body.block, dict[int, int](), []
    last_wires: list[SSAValue] = []
    if not isinstance(block.last_op, ReturnOp):
        return []
    for index, parameter in enumerate(block.args):
        accesses = parameter.type == quake.ref and _accesses(parameter, 1, block, positions)
        if accesses and type(accesses[-1][0]) is qtx.WrapOp and function.res_attrs is None:
            wire = block.insert_arg(qtx.wire, index, parameter.location)
            wire.name_hint = parameter.name_hint
            last_wires += _forward(accesses, [wire])
            block.erase_arg(parameter)
            owned.append(index)
    if owned:
        block.last_op.operands = [*block.last_op.operands, *last_wires]
        outputs = block.last_op.operand_types
        function.function_type = FunctionType.from_lists(block.arg_types, outputs)
    return owned


def _accesses(
    root: SSAValue, size: int, block: Block, positions: dict[int, int]
) -> _Accesses | None:
    """The accesses to `root`. None if it has any other use, or one in another block."""
    accesses: _Accesses = []
    for use in root.uses:
        user = use.operation
        if not isinstance(user, quake.ExtractRefOp):
            accesses.append((user, 0))
            continue
        index = user.index if isinstance(user.index, int) else constant_of(user.index)
        users = [use.operation for use in user.result.uses]
        if index is None or not 0 <= index < size or quake.DeallocOp in map(type, users):
            return None
        accesses += [(op, int(index)) for op in users]
    kinds = (qtx.UnwrapOp, qtx.WrapOp, quake.DeallocOp)
    if not all(type(op) in kinds and op.parent is block for op, _ in accesses):
        return None
    if accesses and id(accesses[0][0]) not in positions:
        positions.update((id(op), position) for position, op in enumerate(fast.ops_of(block)))
    accesses.sort(key=lambda access: positions[id(access[0])])
    out: set[int] = set()
    for op, index in accesses:
        if type(op) is quake.DeallocOp:
            if op is not accesses[-1][0]:
                return None
        elif (index in out) != (type(op) is qtx.WrapOp):
            return None
        else:
            out ^= {index}
    return None if out else accesses


def _forward(accesses: _Accesses, wires: list[SSAValue]) -> list[SSAValue]:
    """Join each wrap with the next unwrap, starting from `wires`. Gives the last wires."""
    for op, index in accesses:
        if isinstance(op, qtx.UnwrapOp):
            replace_op(op, [wires[index]])
        elif isinstance(op, qtx.WrapOp):
            wires[index] = op.wire
            fast.remove(op)
    return wires


def _placed(
    builder: Builder, cls: type[Operation], wires: Sequence[SSAValue], origin: Operation | None
) -> Operation:
    location = builder.location if origin is None else origin.location
    op = builder.insert(fast.create(cls, wires, () if wires else [qtx.wire], {}, location))
    op.attributes.update({} if origin is None else origin.attributes)
    return op
