"""The pass `add-wireset`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import IntegerAttr, ModuleOp, StringAttr, i32

from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import symbols
from xquake.ir.locations import error_at
from xquake.passes.base import Pass

WIRE_SET = "wires"
"""CUDA-Q's name for the set from which a kernel borrows before it is mapped."""


@dataclass(frozen=True)
class AddWireset(Pass):
    """Declare the wire set `@wires`, which has no couplings, unless the module has it already.

    ```mlir
    func.func @f() { return }
    // add-wireset gives:
    quake.wire_set @wires[2147483647]
    ```
    """

    name = "add-wireset"

    def run(self, context: Context, module: ModuleOp) -> None:
        wire_set_of(module)


def wire_set_of(module: ModuleOp) -> quake.WireSetOp:
    """Find `@wires`, or add it."""
    found = symbols(module).get(WIRE_SET)
    if isinstance(found, quake.WireSetOp):
        return found
    if found is not None:
        raise error_at(found, f"the wire set needs the name @{WIRE_SET}", "rename this symbol")
    wire_set = quake.WireSetOp.create(
        properties={"sym_name": StringAttr(WIRE_SET), "cardinality": IntegerAttr(2**31 - 1, i32)},
        attributes={"sym_visibility": StringAttr("private")},
    )
    block = module.body.block
    return Builder(block, module.location, block.first_op).insert(wire_set)
