"""QIR's entry point: a wrapper that no kernel calls, and that records the kernel's result."""

from llvmlite import ir
from xdsl.dialects.func import FuncOp

from xquake.dialects import cc
from xquake.dialects.kernels import short_name
from xquake.lowering.qir.full.constants import global_variable
from xquake.lowering.qir.full.frame import Program
from xquake.lowering.qir.full.ops.gates import MEASURE
from xquake.lowering.qir.full.ops.records import record
from xquake.lowering.qir.full.types import I64
from xquake.lowering.qir.full.unit import add_string_attribute
from xquake.lowering.qir.full.writer import Writer
from xquake.lowering.qir.options import OUTPUT_LABEL


def define_entry_point(program: Program, kernel: FuncOp) -> None:
    """`kernel` has no parameters, and every function is lowered already."""
    unit = program.unit
    name = unit.fresh_name(f"{short_name(kernel)}__entry")
    entry = unit.function(name, ir.FunctionType(I64, []))
    add_string_attribute(entry, "entry_point")
    if unit.options.version == 1:
        add_string_attribute(entry, "EntryPoint")
    add_string_attribute(entry, "qir_profiles", "full")
    add_string_attribute(entry, "output_labeling_schema", "xquake")
    add_string_attribute(entry, "required_num_results", str(int(MEASURE in unit.module.globals)))
    writer = Writer(unit, entry.append_basic_block("entry"))
    writer.runtime("initialize", unit.types.address(None))
    _reset_globals(program, writer)
    result = writer.call(program.definitions[kernel.sym_name.data], [])
    if outputs := kernel.function_type.outputs.data:
        record(writer, result, cc.StructType(outputs) if outputs[1:] else outputs[0], OUTPUT_LABEL)
    writer.ret(I64(0))


def _reset_globals(program: Program, writer: Writer) -> None:
    """A runtime runs all shots in one process, and none may see what another has stored."""
    unit = program.unit
    for name, op in program.symbols.items():
        if isinstance(op, cc.GlobalOp) and op.constant is None and name in unit.module.globals:
            variable = global_variable(unit, op)
            if variable.initializer is not None:
                writer.write(variable.initializer, unit.address_of(variable))
