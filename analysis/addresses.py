"""Where a classical address comes from."""

from xdsl.ir import SSAValue

from xquake.dialects import cc

_VIEWS = (cc.CastOp, cc.ComputePtrOp, cc.SequenceInitOp, cc.SequenceDataOp)


def origin_of(address: SSAValue) -> SSAValue:
    """The address or list of which `address` is another view."""
    while isinstance(owner := address.owner, _VIEWS):
        address = owner.operands[0]
    return address
