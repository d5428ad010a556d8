"""Follow classical addresses through casts and offsets: back to their memory, or on to their uses.

The memory passes use this to tell which bytes a load or a store touches, and whether anything
else may touch them.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from xdsl.dialects import func
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.scalars import integer_of

_VIEWS = (cc.CastOp, cc.ComputePtrOp, cc.SequenceInitOp, cc.SequenceDataOp)
_READERS = (quake.InitStateOp, quake.CreateStateOp, quake.ExpPauliOp)
_COPY_TO_HEAP = "__nvqpp_vectorCopyCtor"


class Access(NamedTuple):
    """A load or a store of a `type`, at an offset in bytes that may be unknown."""

    op: cc.LoadOp | cc.StoreOp
    offset: int | None
    type: Attribute


@dataclass
class Accesses:
    """Everything that is done with an address, or with one derived from it."""

    loads: list[Access] = field(default_factory=list)
    stores: list[Access] = field(default_factory=list)
    readers: list[Operation] = field(default_factory=list)
    """The other ops that only read the memory, and keep no address."""
    escapes: list[Operation] = field(default_factory=list)
    """The ops that may do anything with the address, such as a call or a store of it."""


def origin_of(address: SSAValue) -> SSAValue:
    """The address or list from which `address` was derived by casts and offsets alone."""
    while isinstance(owner := address.owner, _VIEWS):
        address = owner.operands[0]
    return address


def base_and_offset(address: SSAValue) -> tuple[SSAValue, int]:
    """The furthest address or list that lies a constant number of bytes before `address`."""
    offset = 0
    while _is_view(owner := address.owner) and (step := _step(owner)) is not None:
        assert isinstance(owner, Operation)
        address, offset = owner.operands[0], offset + step
    return address, offset


def accesses_through(root: SSAValue) -> Accesses:
    """Sort the uses of the memory that an address or a list points to. Offsets count from it."""
    found = Accesses()
    pending: list[tuple[SSAValue, int | None]] = [(root, 0)]
    while pending:
        address, offset = pending.pop()
        for use in address.uses:
            op = use.operation
            if _is_view(op):
                step = _step(op)
                further = None if offset is None or step is None else offset + step
                pending.append((op.results[0], further))
            elif isinstance(op, cc.LoadOp):
                found.loads.append(Access(op, offset, op.result.type))
            elif isinstance(op, cc.StoreOp) and use.index == 1:
                found.stores.append(Access(op, offset, op.value.type))
            elif isinstance(op, _READERS) or _copies_to_heap(op):
                found.readers.append(op)
            elif not isinstance(op, cc.SequenceSizeOp):
                found.escapes.append(op)
    return found


def allocated_size(op: cc.AllocaOp) -> int | None:
    """The number of bytes that `op` allocates, if it is constant."""
    count = 1 if op.size is None else integer_of(op.size)
    return None if count is None else count * size_of(op.element_type)


def _is_view(op: object) -> bool:
    """A cast from or to a number is no view, as arithmetic may lead anywhere."""
    return isinstance(op, _VIEWS) and all(
        isinstance(value.type, cc.PointerType | cc.SpanType)
        for value in (op.operands[0], op.results[0])
    )


def _step(view: object) -> int | None:
    if not isinstance(view, cc.ComputePtrOp):
        return 0
    indices = [number for index in view.indices if (number := integer_of(index)) is not None]
    is_constant = len(indices) == len(view.indices)
    return offset_of(cc.pointee(view.base.type), indices) if is_constant else None


def _copies_to_heap(op: Operation) -> bool:
    return isinstance(op, func.CallOp) and op.callee.root_reference.data == _COPY_TO_HEAP


def is_only_accessed(variable: cc.AllocaOp) -> bool:
    """Whether `variable` is one element, and each use loads or stores the whole of it."""
    return variable.size is None and all(
        isinstance(use.operation, cc.LoadOp)
        or (isinstance(use.operation, cc.StoreOp) and use.index == 1)
        for use in variable.result.uses
    )
