"""Helpers for both `lift-to-value` and `lower-to-memory`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Attribute, Operation
from xdsl.traits import IsTerminator

from xquake.dialects import cc
from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.ir.foreign import is_convertible

MEASUREMENT_NAME = "registerName"
"""On a `qtx.mz`: the name that its `quake.mz` has as a property."""


def convert_regions(
    module: ModuleOp, foreign: Sequence[Operation], matters: Callable[[Attribute], bool]
) -> None:
    """Convert to `cc` the `scf` and `affine` regions in which a type that `matters` occurs."""
    if any(op.regions and is_convertible(type(op)) for op in foreign):
        from xquake.passes.control.convert_to_cc import convert_control_flow

        for function in functions(module):
            convert_control_flow(function, matters)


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
