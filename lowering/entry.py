"""Read the entry point for the emitters of static formats."""

from xdsl.dialects.builtin import ModuleOp

from xquake.dialects.foreign import foreign_ops, is_opaque, op_name
from xquake.dialects.kernels import find_entry
from xquake.dialects.locations import error_at
from xquake.passes.views.program import Program
from xquake.passes.views.program_reader import read_program


def read_entry(module: ModuleOp, output: str) -> Program:
    """An emitter skips an op whose results are unused, so one with unknown effects is refused."""
    function = find_entry(module)
    for op in filter(is_opaque, foreign_ops(function)):
        raise error_at(op, f"'{op_name(op)}' cannot be lowered to {output}")
    return read_program(function)
