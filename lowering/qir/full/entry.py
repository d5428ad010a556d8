"""Define QIR's entry point, a wrapper that calls the kernel and records its result."""

from llvmlite import ir
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp, ReturnOp
from xdsl.ir import Attribute, SSAValue

from xquake.analysis.symbols import referenced_names
from xquake.dialects import cc
from xquake.dialects.kernels import METADATA, short_name
from xquake.lowering.qir.full.constants import global_variable
from xquake.lowering.qir.full.frame import Program
from xquake.lowering.qir.full.ops.gates import MEASURE
from xquake.lowering.qir.full.ops.memory import put
from xquake.lowering.qir.full.ops.records import record
from xquake.lowering.qir.full.types import I64
from xquake.lowering.qir.full.writer import Writer
from xquake.lowering.qir.labels import labels_of, schema_of
from xquake.lowering.qir.options import OUTPUT_LABEL, entry_attributes

_LONGEST_ARRAY = 64


def long_results(module: ModuleOp, entries: list[FuncOp]) -> dict[SSAValue, Attribute]:
    """Choose list types for the long arrays that `entries` load only in order to return them.

    LLVM's time to compile an array as a value is quadratic in its length.
    """
    found = {
        entry.sym_name.data: types
        for entry in entries
        if METADATA not in entry.attributes
        if (types := {v: type for result in _returned(entry) for v, type in _as_lists(result)})
    }
    for name in referenced_names(module) if found else ():
        found.pop(name, None)
    return {value: type for types in found.values() for value, type in types.items()}


def _as_lists(result: SSAValue) -> list[tuple[SSAValue, Attribute]]:
    """The result may be such an array, or a struct into which some are inserted."""
    if not isinstance(result.type, cc.StructType):
        is_long = isinstance(result.type, cc.ArrayType) and (result.type.size or 0) > _LONGEST_ARRAY
        if is_long and isinstance(result.owner, cc.LoadOp) and result.has_one_use():
            return [(result, cc.SequenceType(cc.member_type(result.type, None)))]
        return []
    chain, members = [result], dict[int, SSAValue]()
    while isinstance(op := chain[-1].owner, cc.InsertValueOp) and len(op.indices) == 1:
        if members.setdefault(op.indices[0], op.value) is not op.value:
            return []
        chain.append(op.container)
    if not isinstance(op, cc.UndefOp) or not all(value.has_one_use() for value in chain):
        return []
    lists = dict(pair for member in members.values() for pair in _as_lists(member))
    types = list(result.type.members)
    for index, member in members.items():
        types[index] = lists.get(member, member.type)
    struct = cc.StructType(types)
    return [*lists.items(), *((value, struct) for value in chain)] if lists else []


def result_types(program: Program, kernel: FuncOp) -> list[Attribute]:
    """Return the kernel's result types, with the changes that `long_results` chose."""
    values = _returned(kernel) if program.retyped else []
    return [program.retyped.get(v, v.type) for v in values] or list(kernel.function_type.outputs)


def _returned(kernel: FuncOp) -> list[SSAValue]:
    """Nothing, unless the kernel has just one return."""
    ends = [block.last_op for block in kernel.body.blocks if isinstance(block.last_op, ReturnOp)]
    return list(ends[0].operands) if len(ends) == 1 else []


def define_entry_point(program: Program, kernel: FuncOp) -> None:
    """Wrap `kernel`, which has no parameters. Every function must be lowered already."""
    unit = program.unit
    name = unit.fresh_name(f"{short_name(kernel)}__entry")
    entry = unit.function(name, ir.FunctionType(I64, []))
    num_results = int(MEASURE in unit.module.globals)
    entry.attributes = sorted(
        entry_attributes(unit.options, "full", schema_of(kernel), results=num_results)
    )
    writer = Writer(unit, entry.new_block())
    writer.runtime("initialize", unit.types.address(None))
    _reset_globals(program, writer)
    result = writer.call(program.definitions[kernel.sym_name.data], [])
    if outputs := result_types(program, kernel):
        type = cc.StructType(outputs) if outputs[1:] else outputs[0]
        record(writer, result, type, OUTPUT_LABEL, labels_of(kernel))
    writer.ret(I64(0))


def _reset_globals(program: Program, writer: Writer) -> None:
    """A runtime runs all shots in one process, and none may see what another has stored."""
    unit = program.unit
    for name, op in program.symbols.items():
        if isinstance(op, cc.GlobalOp) and op.constant is None and name in unit.module.globals:
            variable = global_variable(unit, op)
            if variable.initializer is not None:
                put(writer, variable.initializer, op.global_type, unit.address_of(variable))
