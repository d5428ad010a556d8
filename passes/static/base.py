"""Check a kernel's arguments, given as Python or JSON values, and build constants for them."""

import json
import sys
from collections.abc import Sequence
from typing import cast

from xdsl.dialects import func
from xdsl.dialects.builtin import (
    AnyFloat,
    ArrayAttr,
    ComplexType,
    ModuleOp,
    UnitAttr,
    i8,
)
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.shaped import build_shaped, flattened, shaped_type
from xquake.dialects.kernels import (
    ENTRY_POINT,
    EXPLICIT_OUTPUT,
    KERNEL,
    MAIN,
    OUTPUT_ATTRIBUTES,
    PARAMETER_NAMES,
    STATIC,
    fresh_name,
    short_name,
    symbols,
)
from xquake.dialects.scalars import attribute_of, bit_width, is_integer, is_real
from xquake.ir.locations import error_at
from xquake.support.diagnostics import UsageError, count


def to_json(args: Sequence[object]) -> str:
    """Arguments as the option of a pass. A complex number is a list of its two parts."""

    def plain(value: object) -> object:
        if isinstance(value, complex):
            return [value.real, value.imag]
        if hasattr(value, "tolist"):
            return value.tolist()
        if hasattr(value, "__dataclass_fields__"):
            return [getattr(value, name) for name in value.__dataclass_fields__]
        if isinstance(value, range):
            return list(value)
        raise UsageError(f"a {type(value).__name__} cannot be the argument of a kernel")

    return json.dumps(args, default=plain)


def from_json(text: str) -> list[object]:
    try:
        args = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"the arguments are not valid JSON: {error}") from None
    if not isinstance(args, list):
        raise UsageError("the arguments must be a JSON list, in the order of the parameters")
    return args


def parameter_names(function: func.FuncOp) -> list[str]:
    """The source's names, or else numbers from 1, as messages show them."""
    names = function.attributes.get(PARAMETER_NAMES)
    if isinstance(names, ArrayAttr) and len(names) == len(function.args):
        return [f"'{getattr(name, 'data', name)}'" for name in names]
    return [str(number + 1) for number in range(len(function.args))]


def check_arguments(kernel: func.FuncOp, args: Sequence[object]) -> None:
    """Raise a located error unless each argument is None or fits its parameter."""
    types = kernel.function_type.inputs.data
    if len(args) != len(types):
        message = f"'{short_name(kernel)}' takes {count(len(types), 'argument')}, not {len(args)}"
        hint = f"its parameters are: {', '.join(map(_describe, types))}" if types else None
        raise error_at(kernel, message, hint)
    for name, value, type in zip(parameter_names(kernel), args, types):
        if value is not None and (found := _misfit(value, type)) is not None:
            shown = json.dumps(found[0], default=repr)
            shown = shown if len(shown) < 60 else shown[:56] + " ..."
            subject = f"argument {name} of '{short_name(kernel)}'"
            subject = subject if found[0] is value else f"an element of {subject}"
            raise error_at(kernel, f"{subject} must be {_describe(found[1])}, not {shown}")


def empty_main(kernel: func.FuncOp, name: str, inputs: Sequence[Attribute] = ()) -> func.FuncOp:
    """An entry point that has the output of `kernel`. Its body is yet to be written."""
    main = func.FuncOp(name, (inputs, kernel.function_type.outputs.data))
    main.location = kernel.location
    main.attributes = {ENTRY_POINT: UnitAttr(), KERNEL: UnitAttr()}
    main.attributes[MAIN] = kernel.attributes.get(MAIN, kernel.sym_name)
    for key in OUTPUT_ATTRIBUTES:
        if key in kernel.attributes:
            main.attributes[key] = kernel.attributes[key]
    if STATIC in kernel.attributes:
        main.attributes[EXPLICIT_OUTPUT] = UnitAttr()
    return main


def caller_of(kernel: func.FuncOp, args: Sequence[object], name: str) -> func.FuncOp:
    """An entry point that calls `kernel` with `args`. Each None stays a parameter."""
    check_arguments(kernel, args)
    types = kernel.function_type.inputs.data
    unbound = [k for k, value in enumerate(args) if value is None]
    main = empty_main(kernel, name, [types[k] for k in unbound])
    if unbound and isinstance(names := kernel.attributes.get(PARAMETER_NAMES), ArrayAttr):
        main.attributes[PARAMETER_NAMES] = ArrayAttr(names.data[k] for k in unbound)
    builder, parameters = Builder(main.body.block, kernel.location), iter(main.args)
    values = [next(parameters) if v is None else _build(builder, v, t) for v, t in zip(args, types)]
    builder.insert(func.ReturnOp(*builder.call(kernel, values)))
    return main


def add_caller(module: ModuleOp, kernel: func.FuncOp, text: str) -> bool:
    """Make a caller with the JSON arguments in `text` the entry point, if it binds any."""
    check_arguments(kernel, args := from_json(text))
    if is_needed := any(value is not None for value in args):
        name = fresh_name(f"{short_name(kernel)}.main", symbols(module))
        module.body.block.add_op(caller_of(kernel, args, name))
        kernel.attributes.pop(ENTRY_POINT, None)
    return is_needed


def _describe(type: Attribute) -> str:
    if (shaped := shaped_type(type)) is not None:
        kind = ("a number", "a list", "nested lists")[min(shaped.get_num_dims(), 2)]
        return f"{kind} in the shape of {shaped}"
    if is_integer(type):
        width = bit_width(type)
        return "true or false" if width == 1 else f"an integer of {width} bits"
    if isinstance(type, cc.SequenceType | cc.ArrayType):
        size = type.size if isinstance(type, cc.ArrayType) else None
        sized = "" if size is None else f" of {size}"
        return f"a list{sized} (each {_describe(type.element_type)})"
    if isinstance(type, cc.StructType):
        return f"a list of {count(len(type.members), 'member')}"
    if isinstance(type, quake.VeqType) and type.size is None:
        return "the number of qubits in the register"
    if isinstance(type, ComplexType):
        return "a number, or a list of its real and imaginary parts"
    if isinstance(type, cc.CharspanType):
        return "a string"
    return "a finite number" if isinstance(type, AnyFloat) else f"null for {type}"


def _misfit(value: object, type: Attribute) -> tuple[object, Attribute] | None:
    """The first part of `value` that does not fit, with the type that it should have."""
    is_list = isinstance(value, list | tuple)
    if (shaped := shaped_type(type)) is not None:
        if (found := flattened(value, shaped)) is None:
            return value, type
        return next(filter(None, (_misfit(item, shaped.element_type) for item in found[1])), None)
    if is_integer(type):
        width = bit_width(type)
        # A signless integer narrower than Python kernels use may be meant as unsigned.
        lowest = 0 if width == 1 else -(2 ** (width - 1))
        beyond = 2 ** (width - (width >= 64))
        fits = isinstance(value, int | float) and lowest <= value < beyond and value % 1 == 0
    elif isinstance(type, AnyFloat) or (isinstance(type, ComplexType) and not is_list):
        fits = isinstance(value, int | float) and abs(value) <= sys.float_info.max
    elif isinstance(type, cc.CharspanType):
        fits = isinstance(value, str) and "\0" not in value and value.isprintable()
    elif isinstance(type, quake.VeqType) and type.size is None:
        fits = isinstance(value, int) and 0 <= value < 2**63
    elif isinstance(value, list | tuple):
        members = _member_types(type, len(value))
        if fits := members is not None and len(members) == len(value):
            return next(filter(None, map(_misfit, value, members or ())), None)
    else:
        fits = False
    return None if fits else (value, type)


def _member_types(type: Attribute, length: int) -> Sequence[Attribute] | None:
    if isinstance(type, cc.StructType):
        return type.members
    if isinstance(type, ComplexType):
        return [type.element_type] * 2
    if isinstance(type, cc.SequenceType | cc.ArrayType):
        return [type.element_type] * (getattr(type, "size", None) or length)
    return None


def _build(builder: Builder, value: object, type: Attribute) -> SSAValue:
    """The ops that make `value`, which must fit `type`."""
    if (shaped := shaped_type(type)) is not None and (found := flattened(value, shaped)):
        sizes, flat = found
        if shaped is type:
            elements = [_build(builder, item, shaped.element_type) for item in flat]
            return build_shaped(builder, shaped, sizes, elements)
        value = [flat, *sizes]
    if isinstance(value, int | float) and is_real(type):
        return builder.constant(value, type)
    if isinstance(value, int) and isinstance(type, quake.VeqType):
        register = builder.value(quake.AllocaOp(quake.VeqType(value)))
        return builder.value(quake.RelaxSizeOp(register))
    if isinstance(value, str):
        text = builder.value(cc.StringLiteralOp(value))
        start = builder.value(cc.CastOp(text, cc.PointerType(i8)))
        return builder.value(cc.SequenceInitOp(start, builder.constant(len(value.encode())), type))
    items = list(value) if isinstance(value, list | tuple) else [value, 0]
    if isinstance(type, cc.SequenceType):
        element, array = type.element_type, cc.ArrayType(type.element_type, len(items))
        if items and is_real(element):
            numbers = cast(list[float], items)
            constants = cc.ConstantArrayOp([attribute_of(item, element) for item in numbers], array)
            return builder.value(cc.ReifySpanOp(builder.value(constants), type))
        memory = builder.value(cc.AllocaOp(array))
        for index, item in enumerate(items):
            address = builder.value(cc.ComputePtrOp(memory, [index]))
            builder.insert(cc.StoreOp(_build(builder, item, element), address))
        return builder.value(cc.SequenceInitOp(memory, builder.constant(len(items)), type))
    members = [_build(builder, item, cc.member_type(type, k)) for k, item in enumerate(items)]
    return builder.aggregate(type, members)
