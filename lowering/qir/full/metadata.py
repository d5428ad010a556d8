"""Write the source's attributes as LLVM metadata, on a callable's function table and on types."""

import re
from collections.abc import Mapping

from llvmlite import ir
from xdsl.dialects import builtin
from xdsl.dialects.builtin import ArrayAttr, DictionaryAttr, ModuleOp, SymbolRefAttr, UnitAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute

from xquake.dialects.cc.layout import alignment_of
from xquake.dialects.kernels import CALLABLE_TABLE, METADATA, TYPE_METADATA, short_name, symbol_name
from xquake.lowering.qir.full.constants import constant
from xquake.lowering.qir.full.frame import Program
from xquake.lowering.qir.full.llvm.values import Function
from xquake.lowering.qir.full.types import POINTER_SIZE, VOID, Unsupported, storage_size
from xquake.lowering.qir.full.unit import Expression, Unit
from xquake.lowering.qir.full.writer import Writer

_SUFFIXES = ("body", "adj", "ctl", "ctladj")
_NOT_IN_A_NAME = re.compile(rb"[^-\w$.]")


def define_table(program: Program, source: FuncOp) -> None:
    """Define `<name>__FunctionTable`, for `__quantum__rt__callable_create`, with the attributes."""
    unit, name = program.unit, short_name(source)
    others = source.attributes.get(CALLABLE_TABLE)
    forms = [SymbolRefAttr(source.sym_name), *(others if isinstance(others, ArrayAttr) else ())]
    type = ir.FunctionType(VOID, [unit.types.handle("Tuple")] * 3)
    pointer = unit.types.pointer_to(type)
    entries = [pointer(None)] * len(_SUFFIXES)
    for index, (form, suffix) in enumerate(zip(forms, _SUFFIXES)):
        if isinstance(form, SymbolRefAttr):
            wrapper = unit.function(unit.fresh_name(f"{name}__{suffix}__wrapper"), type, "internal")
            function = program.definitions[symbol_name(form)]
            _write_wrapper(unit, wrapper, source, function, "ctl" in suffix)
            entries[index] = Expression(pointer, wrapper.get_reference())
    table = unit.variable(f"{name}__FunctionTable", ir.ArrayType(pointer, len(entries))(entries))
    table.linkage = ""
    for key, arguments in _dictionary(source.attributes[METADATA]).items():
        table.set_metadata(_name(key), unit.module.add_metadata(_operands(unit, arguments)))


def _write_wrapper(
    unit: Unit, wrapper: Function, source: FuncOp, function: Function, controlled: bool
) -> None:
    """The parameters are tuples of captures, arguments and results, laid out as C structs.

    Under control, the arguments are an array of controls and then the one argument itself, or a
    pointer to the tuple of several.
    """
    writer, types = Writer(unit, wrapper.new_block()), unit.types
    _, address, results = (writer.cast_pointer(tuple, types.address) for tuple in wrapper.args)
    inputs, arguments = source.function_type.inputs.data, []
    if controlled:
        arguments.append(writer.read(types.array, address))
        address = writer.offset(address, POINTER_SIZE)
        address = writer.read(types.address, address) if len(inputs) > 1 else address
    offset = 0
    for type in inputs:
        offset += -offset % alignment_of(type)
        arguments.append(writer.read(types.lower(type), writer.offset(address, offset)))
        offset += storage_size(type)
    result = writer.call(function, arguments)
    if result.type != VOID:
        writer.write(result, results)
    writer.ret()


def add_type_metadata(unit: Unit, module: ModuleOp) -> None:
    """Add named metadata for each type, with one node for each attribute: name, then arguments."""
    for type, attributes in _dictionary(module.attributes.get(TYPE_METADATA)).items():
        named = unit.module.add_named_metadata(_name(type))
        for key, arguments in _dictionary(attributes).items():
            named.add(unit.module.add_metadata([f"quantum.{key}", *_operands(unit, arguments)]))


def _dictionary(attribute: Attribute | None) -> Mapping[str, Attribute]:
    if attribute is not None and not isinstance(attribute, DictionaryAttr):
        raise Unsupported(f"source attributes must be given as a dictionary, not as {attribute}")
    return {} if attribute is None else attribute.data


def _name(name: str) -> str:
    """The name of metadata takes no quotes, but escapes."""
    data = name.encode(errors="replace")
    escaped = _NOT_IN_A_NAME.sub(lambda found: b"\\%02X" % found[0][0], data)
    return f"quantum.{escaped.decode()}"


def _operands(unit: Unit, arguments: Attribute) -> list[object]:
    if isinstance(arguments, UnitAttr):
        return []
    members = arguments.data if isinstance(arguments, ArrayAttr) else [arguments]
    return [_operand(unit, member) for member in members]


def _operand(unit: Unit, argument: Attribute) -> object:
    match argument:
        case builtin.StringAttr():
            return argument.data.encode(errors="replace").decode()
        case builtin.IntegerAttr() | builtin.FloatAttr():
            return constant(unit, argument, argument.type)
        case ArrayAttr():
            return _operands(unit, argument)
        case UnitAttr():
            return None
    hint = "an argument is a number, a bool, a string or an array of them"
    raise Unsupported(f"{argument} cannot be the argument of a source attribute", hint)
