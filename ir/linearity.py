"""Verify that each wire is used exactly once on every path."""

from collections.abc import Callable, Sequence

from xdsl.ir import Attribute, Block, Operation, SSAValue
from xdsl.utils.exceptions import VerifyException

from xquake.ir import fast
from xquake.ir.dominance import passed_to_successors, successors
from xquake.ir.foreign import is_namesake
from xquake.ir.ssa import error_about, verify_definitions
from xquake.ir.traits import LinearType
from xquake.support.diagnostics import CompileError

_TWICE = "is used twice; each wire is used exactly once"
_DROPPED = "is not used on every path; each wire is used exactly once"
_RUN_ONE_REGION_ONCE = (
    *("cc.if", "cc.scope", "scf.if", "scf.index_switch", "scf.execute_region"),
    *("affine.if", "memref.alloca_scope"),
)


def is_qtx_wire(type: Attribute) -> bool:
    return type.name == "qtx.wire" and isinstance(type, LinearType)


def verify_for_xdsl(module: Operation) -> None:
    """Check the `qtx` wires of a module that has passed xDSL's verifier, which skips dominance."""
    users = [op for op in fast.walk(module) if any(map(is_qtx_wire, op.operand_types))]
    try:
        verify_definitions(users)
        verify_linear(module, is_qtx_wire)
    except CompileError as error:
        raise VerifyException(str(error)) from None


def verify_linear(root: Operation, is_wire: Callable[[Attribute], bool]) -> None:
    """Raise a `CompileError` at a wire that is dropped or duplicated. Uses must be dominated."""
    for op in fast.walk(root):
        for result in op.results:
            use = result.get_unique_use()
            # One use in the same block is on every path, unless a branch has it on only one edge.
            is_plain = use and use.operation.parent is op.parent and not use.operation.successors
            if not is_plain and is_wire(result.type):
                assert op.parent is not None
                _verify_wire(result, op.parent, op)
        for region in op.regions:
            for block in region.blocks:
                for argument in block.args:
                    if is_wire(argument.type):
                        _verify_wire(argument, block, op)


def _verify_wire(wire: SSAValue, start: Block, definition: Operation) -> None:
    users = [use.operation for use in wire.uses][::-1]
    if not users:
        raise error_about(wire, definition, "is never used; release or wrap it", "wire")
    _verify_region(wire, start, users)


def _verify_region(wire: SSAValue, start: Block, users: Sequence[Operation]) -> None:
    """From the block `start`, each path through its region passes exactly one of `users`."""
    consumers: dict[Block, tuple[Operation, list[Operation]]] = {}
    for user in users:
        outer: Operation | None = user
        while outer is not None and outer.parent_region() is not start.parent:
            outer = outer.parent_op()
        assert outer is not None and outer.parent is not None
        consumer, within = consumers.setdefault(outer.parent, (outer, []))
        if consumer is not outer:
            raise error_about(wire, user, _TWICE, "wire")
        within.append(user)
    for consumer, within in consumers.values():
        _verify_consumer(wire, consumer, within)
    if consumers.keys() != {start} or consumers[start][0].successors:
        _verify_paths(wire, start, {block: op for block, (op, _) in consumers.items()})


def _verify_consumer(wire: SSAValue, op: Operation, users: list[Operation]) -> None:
    if op in users:
        if max(_uses_per_edge(wire, op), default=len(users)) > 1:
            raise error_about(wire, users[-1], _TWICE, "wire")
    elif op.name in _RUN_ONE_REGION_ONCE and not is_namesake(type(op)):
        for region in op.regions:
            within = [user for user in users if region.is_ancestor(user)]
            if not within or region.first_block is None:
                raise error_about(wire, op, _DROPPED, "wire")
            _verify_region(wire, region.first_block, within)
    else:
        problem = f"is used within a '{op.name}' that may run many times, and does not carry it"
        raise error_about(wire, users[0], problem, "wire")


def _uses_per_edge(wire: SSAValue, op: Operation) -> list[int]:
    """How often a branch of `cf` passes the wire to each successor. Empty for any other op."""
    edges = passed_to_successors(op) if op.successors else None
    return [tuple(values).count(wire) for values in edges or ()]


def _verify_paths(wire: SSAValue, start: Block, consumers: dict[Block, Operation]) -> None:
    """Follow the blocks in which the wire is live, backwards from its uses."""
    entered = {block: op for block, op in consumers.items() if block is not start}
    # A branch consumes the wire only on the edges that pass it. On the others the wire stays live.
    live_in: dict[Block, Sequence[Block]] = {}
    spent_in: dict[Block, set[Block]] = {}
    for block, op in consumers.items():
        edges = list(zip(op.successors, _uses_per_edge(wire, op)))
        live_in[block] = [successor for successor, uses in edges if not uses]
        spent_in[block] = {successor for successor, uses in edges if uses} or {*successors(block)}
    pending = list(entered)
    while pending:
        block = pending.pop()
        for predecessor in block.predecessors():
            if block in spent_in.get(predecessor, ()):
                raise error_about(wire, entered[block], _TWICE, "wire")
            live_in.setdefault(predecessor, successors(predecessor))
            if predecessor is not start and predecessor not in entered:
                entered[predecessor] = entered[block]
                pending.append(predecessor)
    for block, following in live_in.items():
        if any(successor not in entered for successor in following):
            raise error_about(wire, block.last_op, _DROPPED, "wire")
