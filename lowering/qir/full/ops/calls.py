"""Lower calls, function values and closures.

A callable is `{function, environment}`. The environment holds the address of an adapter, then the
captured values. The adapter takes the callable and then the arguments.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate

from llvmlite import ir
from xdsl.dialects.builtin import FunctionType, SymbolRefAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation

from xquake.dialects import cc
from xquake.dialects.kernels import symbol_name
from xquake.lowering.qir.full.bounds import Bounds, check_slice, signature_with_bounds, with_bounds
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.library import Reach, library_call, reach_of
from xquake.lowering.qir.full.llvm.values import Function
from xquake.lowering.qir.full.types import I64, POINTER_SIZE, Unsupported, storage_size
from xquake.lowering.qir.full.writer import Writer

DIRECT_CALLS = ("func.call", "cc.noinline_call")


def _source(frame: Frame, symbol: Attribute) -> FuncOp:
    assert isinstance(symbol, SymbolRefAttr)
    source = frame.program.symbols.get(symbol_name(symbol))
    if not isinstance(source, FuncOp):
        raise Unsupported(f"'{symbol_name(symbol)}' is not a func.func, and has no form in QIR")
    return source


def _function(frame: Frame, source: FuncOp) -> Function:
    name = source.sym_name.data
    if name in frame.program.definitions:
        return frame.program.definitions[name]
    frame.program.allow_external(name)
    type = frame.types.signature(source.function_type)
    return frame.unit.declare(name, type.return_type, type.args)


def call_symbol(frame: Frame, symbol: Attribute, arguments: Sequence[ir.Value]) -> list[ir.Value]:
    """Call a function of the module, or write the code that `library.py` has for it."""
    source = _source(frame, symbol)
    type = frame.types.signature(source.function_type)
    if source.body.first_block is None:
        results = library_call(frame.writer, source.sym_name.data, type, arguments)
        if results is not None:
            return results
    result = frame.writer.call(_function(frame, source), arguments)
    return _unpacked(frame.writer, result, source.function_type)


def _unpacked(writer: Writer, result: ir.Value, type: FunctionType) -> list[ir.Value]:
    return writer.members(result) if len(type.outputs) > 1 else [result][: len(type.outputs)]


@lowers(*DIRECT_CALLS)
def _call(frame: Frame, op: Operation) -> list[ir.Value] | None:
    writer, callee = frame.writer, op.properties["callee"]
    source = _source(frame, callee)
    if (name := source.sym_name.data) in frame.program.bounded:
        result = writer.call(_function(frame, source), frame.send(op, op.operands))
        type = signature_with_bounds(source.function_type)
        frame.receive(op.results, _unpacked(writer, result, type))
        return None
    if source.body.first_block is None and (reach := reach_of(name)) is not None:
        return _call_on_memory(frame, op, reach)
    return call_symbol(frame, callee, frame.send_bare(op.operands))


def _call_on_memory(frame: Frame, op: Operation, reach: Reach) -> list[ir.Value]:
    writer, arguments = frame.writer, frame.operands(op)
    factors = [arguments[place] for place in reach.factors if place < len(arguments)]
    if [factor.type for factor in factors] != [I64] * len(reach.factors):
        raise Unsupported(f"{op.properties['callee']} must be given its size as an i64")
    size = reduce(writer.mul, factors)
    for address in op.operands[: reach.num_addresses]:
        check_slice(writer, frame.bounds.get(address), size, 1)
    results = call_symbol(frame, op.properties["callee"], arguments)
    for address in op.results:
        frame.bounds[address] = Bounds.start(size, 1)
    return results


@lowers("func.constant")
def _function_value(frame: Frame, op: Operation) -> ir.Value:
    return frame.unit.address_of(_function(frame, _source(frame, op.properties["value"])))


@lowers("cc.callable_func")
def _callable_func(frame: Frame, op: cc.CallableFuncOp) -> ir.Value:
    return frame.writer.extract_value(frame.values[op.callable], 0)


@lowers("func.call_indirect", "cc.call_callable")
def _call_through(frame: Frame, op: Operation) -> list[ir.Value]:
    writer, (callee, *arguments) = frame.writer, frame.send_bare(op.operands)
    signature = cc.signature_of(op.operands[0].type)
    is_closure = isinstance(op.operands[0].type, cc.CallableType)
    address = writer.extract_value(callee, 1) if is_closure else callee
    writer.require(writer.not_(writer.is_null(address)), "a callable is called before it is set")
    if is_closure:
        address, arguments = writer.read(frame.types.address, address), [callee, *arguments]
    result_type = frame.types.signature(signature).return_type
    type = ir.FunctionType(result_type, [argument.type for argument in arguments])
    return _unpacked(writer, writer.call_address(address, type, arguments), signature)


def _offsets(types: Sequence[Attribute]) -> list[int]:
    """Where each captured value lies in an environment, and then where that ends."""
    sizes = (-(-storage_size(type) // POINTER_SIZE) * POINTER_SIZE for type in types)
    return list(accumulate(sizes, initial=POINTER_SIZE))


@lowers("cc.instantiate_callable")
def _instantiate(frame: Frame, op: cc.InstantiateCallableOp) -> ir.Value:
    writer, unit, source = frame.writer, frame.unit, _source(frame, op.callee)
    function = _function(frame, source)
    key = ("adapter", source, op.result.type, op.no_capture is None)
    adapter = unit.once(key, lambda: unit.address_of(_adapter(frame, op, source, function)))
    if op.captures:
        offsets = _offsets(with_bounds(op.operand_types))
        environment = frame.memory(op, I64(1), offsets[-1])
        for value, offset in zip([adapter, *frame.send(op, op.operands)], [0, *offsets]):
            writer.write(value, writer.offset(environment, offset))
    else:
        environment = unit.constant_address(adapter, "closure")
    return writer.aggregate(frame.types.callable, [unit.address_of(function), environment])


def _adapter(
    frame: Frame, op: cc.InstantiateCallableOp, source: FuncOp, function: Function
) -> Function:
    """Hands the callable to `function` as its first parameter of a callable type, if at all."""
    type = frame.types.signature(op.result.type.signature)
    type = ir.FunctionType(type.return_type, [frame.types.callable, *type.args])
    adapter = frame.unit.function(frame.unit.fresh_name(f"{function.name}.call"), type, "internal")
    closure, *arguments = adapter.args
    inputs = source.function_type.inputs.data
    places = [index for index, input in enumerate(inputs) if isinstance(input, cc.CallableType)]
    if op.no_capture is None and places and len(inputs) > len(arguments):
        arguments.insert(places[0], closure)
    if ir.FunctionType(type.return_type, [a.type for a in arguments]) != function.ftype:
        raise Unsupported(f"'{function.name}' does not have the type of this callable")
    writer = Writer(frame.unit, adapter.new_block())
    writer.ret(writer.call(function, arguments))
    return adapter


@lowers("cc.callable_closure")
def _captures(frame: Frame, op: cc.CallableClosureOp) -> None:
    writer, types = frame.writer, with_bounds(op.result_types)
    environment = writer.extract_value(frame.values[op.callable], 1)
    words = [
        writer.read(frame.types.lower(type), writer.offset(environment, offset))
        for type, offset in zip(types, _offsets(types))
    ]
    frame.receive(op.results, words)
