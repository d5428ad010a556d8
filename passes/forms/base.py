"""Helpers for both `lift-to-value` and `lower-to-memory`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from xdsl.ir import Operation
from xdsl.traits import IsTerminator

from xquake.dialects import cc
from xquake.ir import fast

MEASUREMENT_NAME = "registerName"
"""On a `qtx.mz`: the name that its `quake.mz` has as a property."""


@contextmanager
def terminated(foreign: Sequence[Operation]) -> Iterator[None]:
    """Give each block of the `foreign` ops a terminator for a while, as both passes expect one."""
    added = []
    for block in (block for op in foreign for region in op.regions for block in region.blocks):
        last = block.last_op
        if last is not None and (last.regions or not last.has_trait(IsTerminator)):
            added.append(cc.ContinueOp())
            block.add_op(added[-1])
    try:
        yield
    finally:
        for op in added:
            if op.parent is not None:
                fast.remove(op)
