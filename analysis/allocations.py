"""Trace views and releases back to allocations, for the passes that join, split and remove them."""

from collections.abc import Iterable, Iterator

from xdsl.ir import Operation, SSAValue

from xquake.analysis.aliases import VIEW_OPS
from xquake.analysis.call_graph import search
from xquake.dialects import qtx, quake
from xquake.dialects.builder import constant_of
from xquake.ir.foreign import is_foreign
from xquake.ir.traits import ReferenceType, is_quantum

ALLOCATIONS = (quake.AllocaOp, quake.NullWireOp, quake.NullCableOp, qtx.AllocOp)
RELEASES = (quake.DeallocOp, quake.SinkOp, qtx.ReleaseOp)

_FRESH = (quake.AllocaOp, quake.WrapNewOp)
_VIEWS = (*VIEW_OPS, quake.InitStateOp)


def constant_size(op: quake.AllocaOp) -> int | None:
    """The number of qubits that `op` allocates, if its type or a constant states it."""
    size = quake.num_qubits(op.result.type) if op.size is None else constant_of(op.size)
    return None if size is None or size < 0 else int(size)


def quantum_operands(op: Operation) -> list[SSAValue]:
    return [value for value in op.operands if is_quantum(value.type)]


def viewed_by(value: SSAValue) -> list[SSAValue]:
    """The references and registers whose qubits `value` gives another name."""
    return quantum_operands(value.owner) if isinstance(value.owner, _VIEWS) else []


def released_whole(op: Operation) -> Operation | None:
    """The allocation of which `op` releases all qubits and no others, if there is one."""
    if not isinstance(op, RELEASES):
        return None
    owner = op.operands[0].owner
    if isinstance(owner, quake.RelaxSizeOp):
        owner = owner.register.owner
    return owner if isinstance(owner, ALLOCATIONS) else None


def released_by(op: Operation) -> Iterator[Operation | None]:
    """The allocations that `op` may release, with None for one that is not known.

    A foreign op may release any qubit that it is given.
    """
    if isinstance(op, quake.DeallocOp) or is_foreign(type(op)):
        references = [value for value in op.operands if isinstance(value.type, ReferenceType)]
        for owner in (value.owner for value in search(references, viewed_by)):
            if not isinstance(owner, _VIEWS):
                yield owner if isinstance(owner, _FRESH) else None


def views_of(values: Iterable[SSAValue]) -> list[Operation]:
    """The view ops that take `values`, directly or through other views."""

    def views(value: SSAValue) -> Iterator[Operation]:
        return (use.operation for use in value.uses if isinstance(use.operation, VIEW_OPS))

    first = [view for value in values for view in views(value)]
    return [*search(first, lambda view: views(view.results[0]))]


def initialized(qubits: SSAValue) -> SSAValue:
    """The result of the `quake.init_state` that takes the place of an allocation, or `qubits`."""
    for use in qubits.uses:
        user, owner = use.operation, qubits.owner
        is_beside = isinstance(owner, Operation) and user.parent is owner.parent
        if isinstance(user, quake.InitStateOp) and is_beside:
            return user.result
    return qubits
