"""Read the entry point for the emitters of static formats."""

from xdsl.dialects.builtin import ModuleOp

from xquake.analysis.circuits.program import Program
from xquake.analysis.circuits.program_reader import read_program
from xquake.dialects.kernels import find_entry
from xquake.ir.foreign import foreign_ops, is_opaque, op_name
from xquake.ir.locations import error_at


def read_entry(module: ModuleOp, output: str) -> Program:
    """Read the circuit. Refuse an op with unknown effects, which an emitter might drop."""
    function = find_entry(module)
    for op in filter(is_opaque, foreign_ops(function)):
        raise error_at(op, f"'{op_name(op)}' cannot be lowered to {output}")
    return read_program(function)
