"""Wrap a finished block in a kernel, and an entry point in its module."""

from collections.abc import Iterable, Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, LocationAttr, ModuleOp, StringAttr, UnitAttr
from xdsl.ir import Block, Operation, Region

from xquake.dialects.kernels import ENTRY_POINT, KERNEL, OUTPUT_NAMES, PARAMETER_NAMES


def kernel_function(name: str, body: Block, location: LocationAttr) -> func.FuncOp:
    """Make a kernel whose type is that of the block's arguments and of its `func.return`."""
    assert isinstance(body.last_op, func.ReturnOp)
    kernel = func.FuncOp(name, (body.arg_types, body.last_op.operand_types), Region(body))
    kernel.location, kernel.attributes[KERNEL] = location, UnitAttr()
    return kernel


def entry_module(
    kernel: func.FuncOp,
    symbols: Iterable[Operation] = (),
    parameter_names: Sequence[str] = (),
    output_names: Sequence[str] = (),
) -> ModuleOp:
    """Make a module of `symbols` and `kernel`, which becomes its entry point."""
    kernel.attributes[ENTRY_POINT] = UnitAttr()
    for key, names in ((PARAMETER_NAMES, parameter_names), (OUTPUT_NAMES, output_names)):
        if names:
            kernel.attributes[key] = ArrayAttr(map(StringAttr, names))
    module = ModuleOp([*symbols, kernel])
    module.location = kernel.location
    return module
