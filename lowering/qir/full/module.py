"""Lower a whole module to the text of full QIR."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from xdsl.dialects.builtin import FunctionType, ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.analysis.symbols import is_private, names_in
from xquake.dialects.kernels import METADATA, STRUCT_RETURN, entry_points, functions, symbols
from xquake.ir import fast
from xquake.ir.foreign import is_foreign
from xquake.ir.locations import error_at
from xquake.lowering.qir.debug import DebugInfo
from xquake.lowering.qir.full.bounds import has_bounds, signature_with_bounds
from xquake.lowering.qir.full.checks import expand_checks
from xquake.lowering.qir.full.entry import define_entry_point, long_results, result_types
from xquake.lowering.qir.full.frame import Program, refuse
from xquake.lowering.qir.full.function import FunctionLowering
from xquake.lowering.qir.full.lifetimes import publishes_addresses
from xquake.lowering.qir.full.llvm.labels import label_blocks
from xquake.lowering.qir.full.llvm.printer import print_module
from xquake.lowering.qir.full.llvm.values import Function
from xquake.lowering.qir.full.metadata import add_type_metadata, define_table
from xquake.lowering.qir.full.ops.calls import DIRECT_CALLS
from xquake.lowering.qir.full.simplify import simplify
from xquake.lowering.qir.full.types import I1, I32, Unsupported
from xquake.lowering.qir.full.unit import Unit, metadata_node
from xquake.lowering.qir.options import QirOptions

_ERROR, _MAXIMUM = 1, 7


def emit_full_qir(module: ModuleOp, options: QirOptions) -> str:
    """Write a module that has been through `expand-for-qir`, and leave it unchanged.

    Each entry point without parameters gets a QIR entry point, `<name>__entry`. From level 2, QIR 2
    goes through LLVM's optimiser. QIR 1 does not, since LLVM would drop its typed pointers.
    """
    table = symbols(module)
    unit = Unit(options, set(table))
    entries = [entry for entry in entry_points(module) if not entry.args]
    publishes = cache(lambda: publishes_addresses(fast.walk(module)))
    bounded, retyped = _bounded_functions(module), long_results(module, entries)
    program = Program(unit, table, {}, bool(entries), publishes, bounded, retyped)
    _add_flags(unit)
    debug = DebugInfo(unit.module.metadata, module) if options.debug else None
    for flag in debug.flags if debug else ():
        unit.module.add_named_metadata("llvm.module.flags", metadata_node(flag))
    for op in module.ops:
        with _located(op):
            if isinstance(op, FuncOp) and op.body.first_block is not None:
                program.definitions[op.sym_name.data] = _declare(program, op)
            elif is_foreign(type(op)) and not _only_declares(op):
                raise refuse(op)
    for function in functions(module):
        with _located(function):
            FunctionLowering(program, function, debug).lower()
    for entry in entries:
        with _located(entry):
            define_entry_point(program, entry)
    for function in functions(module):
        if METADATA in function.attributes:
            with _located(function):
                define_table(program, function)
    with _located(module):
        add_type_metadata(unit, module)
        _finish(unit)
    text = print_module(unit.module, table.keys())
    if options.level < 2 or not unit.types.opaque:
        return text
    from xquake.lowering.qir.binary import optimize

    return optimize(text, options.level)


def _finish(unit: Unit) -> None:
    """Simplify each function. The checks that are left add further functions, which report them."""
    symbols, done = unit.module.globals, 0
    while new := [*symbols.values()][done:]:
        done += len(new)
        for function in new:
            if isinstance(function, Function) and function.blocks:
                simplify(function)
                label_blocks(function.blocks)
                expand_checks(unit, function)


def _only_declares(op: Operation) -> bool:
    """Whether a foreign op is a symbol without code. Any use of it is refused where it stands."""
    has_code = op.name != "llvm.mlir.global" and any(region.blocks for region in op.regions)
    return op.get_attr_or_prop("sym_name") is not None and not has_code


@contextmanager
def _located(op: Operation) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise error_at(op, error.message, error.hint) from None


def _bounded_functions(module: ModuleOp) -> set[str]:
    """Those that take or give an address, and whose every caller names them."""
    names = {
        function.sym_name.data
        for function in functions(module)
        if is_private(function)
        and METADATA not in function.attributes
        and has_bounds(function.function_type)
    }
    for op in fast.walk(module) if names else ():
        if op.name not in DIRECT_CALLS:
            names.difference_update(names_in(op))
    return names


def _declare(program: Program, source: FuncOp) -> Function:
    unit, name = program.unit, source.sym_name.data
    inputs = source.function_type.inputs.data
    signature = FunctionType.from_lists(inputs, result_types(program, source))
    if name.startswith(("llvm.", "__quantum__")):
        raise Unsupported(f"a kernel cannot define '{name}': the name belongs to LLVM or QIR")
    if name in program.bounded:
        signature = signature_with_bounds(signature)
    type = unit.types.signature(signature)
    function = unit.function(name, type, "internal" if is_private(source) else "")
    if source.arg_attrs and STRUCT_RETURN in source.arg_attrs.data[0].data:
        function.has_struct_return = True
    return function


def _add_flags(unit: Unit) -> None:
    """Qubits come from the runtime. The one result is a constant."""
    for behaviour, name, value in (
        (_ERROR, "qir_major_version", I32(unit.options.version)),
        (_MAXIMUM, "qir_minor_version", I32(0)),
        (_ERROR, "dynamic_qubit_management", I1(True)),
        (_ERROR, "dynamic_result_management", I1(False)),
    ):
        unit.module.add_named_metadata("llvm.module.flags", [I32(behaviour), name, value])
