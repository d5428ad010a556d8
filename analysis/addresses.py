"""Trace a classical address back through casts and offsets, to tell which memory it points into."""

from xdsl.ir import SSAValue

from xquake.dialects import cc

_VIEWS = (cc.CastOp, cc.ComputePtrOp, cc.SequenceInitOp, cc.SequenceDataOp)


def origin_of(address: SSAValue) -> SSAValue:
    """The address or list from which `address` was derived by casts and offsets alone."""
    while isinstance(owner := address.owner, _VIEWS):
        address = owner.operands[0]
    return address
