"""The pass `kernel-execution`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from xdsl.context import Context
from xdsl.dialects import arith, func
from xdsl.dialects.builtin import (
    ArrayAttr,
    DictionaryAttr,
    ModuleOp,
    StringAttr,
    SymbolRefAttr,
    UnitAttr,
    i1,
    i8,
    i64,
)
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import Builder, Values
from xquake.dialects.cc.layout import size_of
from xquake.dialects.kernels import (
    MANGLED_NAMES,
    STATIC,
    STRUCT_RETURN,
    entry_points,
    short_name,
    symbols,
)
from xquake.dialects.scalars import is_real
from xquake.ir import fast
from xquake.ir.locations import location_of
from xquake.passes.base import Pass
from xquake.passes.base.options import refuse_options
from xquake.passes.link.base import export, thunk_name
from xquake.passes.link.kernel_execution.buffer import buffer_type, can_be_packed
from xquake.passes.registry import load_pass
from xquake.support.diagnostics import warn

_Symbols = dict[str, Operation]
_BYTES = cc.PointerType(i8)
_VECTOR = cc.PointerType(cc.StructType([i64] * 3))
"""A `std::vector` is the addresses of its start, its end and the end of its capacity."""


@dataclass(frozen=True)
class KernelExecution(Pass):
    """Give each entry point a thunk, and a host entry point under its mangled name.

    `<name>__thunk` takes the arguments and results in one packed buffer. The host entry point has
    the signature that C++ expects, packs such a buffer, and calls the thunk. It replaces a
    declaration, or the empty definition that CUDA-Q's C++ front end writes.

    ```mlir
    func.func @f(%n: i64) attributes {"cudaq-entrypoint"} { return }
    // kernel-execution gives:
    func.func @f__thunk(%0: !cc.ptr<i8>) ...
      %3 = cc.load %2 : !cc.ptr<i64>
      cc.noinline_call @f(%3) : (i64) -> ()
    ```
    """

    name = "kernel-execution"

    ignore_host_function: bool = False
    """Whether the kernels get thunks alone, and no host entry points."""
    generate_run_stack: bool = False
    """CUDA-Q's option. It has no effect, because a thunk always gives the kernel's results."""
    codegen: Literal[0, 1, 2] = 0
    """CUDA-Q's option. It has no effect, because one kind of thunk serves all three launches."""
    starting_arg_idx: int = 0
    """Refused if set: the buffer holds every argument."""
    posit_nullary: bool = False
    """Refused if set: the buffer holds every argument."""
    deferred: bool = False
    """Refused if set: there is no later stage that would write the thunks."""
    output_filename: str = "-"
    """Refused if set: the pass changes the module, and writes no file."""

    def __post_init__(self) -> None:
        refuse_options(self, "starting_arg_idx", "posit_nullary", "deferred", "output_filename")

    def run(self, context: Context, module: ModuleOp) -> None:
        if any(STATIC in kernel.attributes for kernel in entry_points(module)):
            # A static kernel has no results, and nothing can call it.
            load_pass("lower-to-memory")().apply(context, module)
        taken = symbols(module)
        names = module.attributes.get(MANGLED_NAMES)
        mangled = names.data if isinstance(names, DictionaryAttr) else {}
        for kernel in entry_points(module):
            packable = can_be_packed(kernel.function_type)
            if packable:
                _add_thunk(kernel, taken)
            host_name = mangled.get(kernel.sym_name.data)
            if self.ignore_host_function or not isinstance(host_name, StringAttr):
                continue
            is_cxx = _is_cxx(kernel, host_name.data, taken)
            types = [*kernel.function_type.inputs, *kernel.function_type.outputs]
            if packable and (not is_cxx or all(map(_crosses_to_cxx, types))):
                _add_host_entry(kernel, host_name.data, is_cxx, taken)
            else:
                message = (
                    f"'{short_name(kernel)}' gets no host entry point, which can pass only numbers"
                    " and vectors of numbers other than bool"
                )
                warn(message, location_of(kernel))


def _is_cxx(kernel: func.FuncOp, name: str, taken: _Symbols) -> bool:
    """A function with C linkage shows by its type that it takes a list as a `std::vector`."""
    host = taken.get(name)
    declared = host.function_type.inputs if isinstance(host, func.FuncOp) else ()
    return name.startswith("_Z") or any(
        isinstance(own, cc.SequenceType) and isinstance(type, cc.PointerType)
        for own, type in zip(kernel.function_type.inputs, declared)
    )


def _as_declared(parameters: list[Attribute], host: Operation | None) -> list[Attribute]:
    """The calls in the module go by the declaration, which may spell its pointers differently."""
    declared = host.function_type.inputs.data if isinstance(host, func.FuncOp) else ()
    if len(declared) != len(parameters):
        return parameters
    return [
        type if isinstance(type, cc.PointerType) and isinstance(own, cc.PointerType) else own
        for own, type in zip(parameters, declared)
    ]


def _is_placeholder(function: func.FuncOp) -> bool:
    """CUDA-Q's C++ front end defines each host entry point, with a body that does nothing."""
    return all(
        type(op) in (cc.UndefOp, func.ReturnOp)
        and all(isinstance(value.owner, cc.UndefOp) for value in op.operands)
        for op in fast.walk(function.body)
    )


def _crosses_to_cxx(type: Attribute) -> bool:
    if isinstance(type, cc.SequenceType):
        return is_real(type.element_type) and type.element_type != i1
    return is_real(type)


def _member(builder: Builder, address: SSAValue, index: int) -> SSAValue:
    return builder.value(cc.ComputePtrOp(address, [index]))


def _load(builder: Builder, address: SSAValue, index: int) -> SSAValue:
    return builder.value(cc.LoadOp(_member(builder, address, index)))


def _store(builder: Builder, values: Values, address: SSAValue, start: int = 0) -> None:
    for index, value in enumerate(values, start):
        builder.insert(cc.StoreOp(value, _member(builder, address, index)))


def _add_thunk(kernel: func.FuncOp, taken: _Symbols) -> None:
    builder = export(kernel, thunk_name(kernel), ([_BYTES], []), taken)
    if builder is None:
        return
    signature, split = kernel.function_type, len(kernel.args)
    buffer = builder.value(cc.CastOp(builder.block.args[0], cc.PointerType(buffer_type(signature))))
    # Inlining would copy the kernel's measurements to where they are no longer its output.
    call = cc.NoInlineCallOp.create(
        operands=[_load(builder, buffer, index) for index in range(split)],
        result_types=signature.outputs.data,
        properties={"callee": SymbolRefAttr(kernel.sym_name)},
    )
    _store(builder, builder.insert(call).results, buffer, split)
    builder.insert(func.ReturnOp())


def _add_host_entry(kernel: func.FuncOp, name: str, is_cxx: bool, taken: _Symbols) -> None:
    """Add the function that a host calls. A name that is not C++ gets the kernel's signature."""
    inputs, outputs = kernel.function_type.inputs.data, kernel.function_type.outputs.data

    def is_vector(type: Attribute) -> bool:
        return is_cxx and isinstance(type, cc.SequenceType)

    returns_vector = len(outputs) == 1 and is_vector(outputs[0])
    has_this = name.startswith(("_ZN", "_ZZ")) and "no_this" not in kernel.attributes
    hidden: list[Attribute] = [*[_VECTOR] * returns_vector, *[_BYTES] * has_this]
    parameters = [*hidden, *(_VECTOR if is_vector(type) else type for type in inputs)]
    signature = _as_declared(parameters, taken.get(name)), () if returns_vector else outputs
    if isinstance(host := taken.get(name), func.FuncOp) and _is_placeholder(host):
        fast.remove(taken.pop(name))
    builder = export(kernel, name, signature, taken)
    if builder is None:
        return
    values = [
        value if value.type == type else builder.value(cc.CastOp(value, type))
        for value, type in zip(builder.block.args, parameters)
    ]
    given = values[len(hidden) :]
    arguments = [_list_of(builder, v, t) if is_vector(t) else v for v, t in zip(given, inputs)]
    buffer = builder.value(cc.AllocaOp(buffer_type(kernel.function_type)))
    _store(builder, arguments, buffer)
    builder.insert(func.CallOp(thunk_name(kernel), [builder.value(cc.CastOp(buffer, _BYTES))], []))
    results = [_load(builder, buffer, len(inputs) + index) for index in range(len(outputs))]
    if returns_vector:
        marks = [DictionaryAttr({})] * len(parameters)
        marks[0] = DictionaryAttr({STRUCT_RETURN: UnitAttr()})
        taken[name].properties["arg_attrs"] = ArrayAttr(marks)
        _fill_vector(builder, results.pop(), values[0], taken[name], taken)
    builder.insert(func.ReturnOp(*results))


def _list_of(builder: Builder, vector: SSAValue, type: Attribute) -> SSAValue:
    assert isinstance(type, cc.SequenceType)
    start, end = _load(builder, vector, 0), _load(builder, vector, 1)
    size = builder.binary(arith.SubiOp, end, start)
    length = builder.binary(arith.DivSIOp, size, size_of(type.element_type))
    data = builder.value(cc.CastOp(start, cc.PointerType(type.element_type)))
    return builder.value(cc.SequenceInitOp(data, length, type))


def _fill_vector(
    builder: Builder, elements: SSAValue, vector: SSAValue, user: Operation, taken: _Symbols
) -> None:
    """Copy `elements` into the `std::vector` at the address `vector`, which then owns them."""
    assert isinstance(elements.type, cc.SequenceType)
    signature: tuple[Sequence[Attribute], Sequence[Attribute]] = ([_BYTES, i64, i64], [_BYTES])
    if (name := "__nvqpp_vectorCopyCtor") not in taken:
        taken[name] = Builder.after(user).insert(func.FuncOp.external(name, *signature))
    data = builder.value(cc.CastOp(builder.value(cc.SequenceDataOp(elements)), _BYTES))
    length = builder.value(cc.SequenceSizeOp(elements))
    stride = builder.constant(size_of(elements.type.element_type))
    copy = builder.value(func.CallOp(name, [data, length, stride], [_BYTES]))
    start = builder.value(cc.CastOp(copy, i64))
    end = builder.binary(arith.AddiOp, start, builder.binary(arith.MuliOp, length, stride))
    _store(builder, [start, end, end], vector)
