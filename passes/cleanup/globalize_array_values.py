"""The pass `globalize-array-values`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from xdsl.context import Context
from xdsl.dialects.builtin import ComplexType, DenseIntOrFPElementsAttr, ModuleOp, TensorType
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.addresses import accesses_through
from xquake.analysis.constant_arrays import constant_arrays, number_in
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import fresh_name, functions, symbols
from xquake.dialects.scalars import Number, attribute_of
from xquake.ir import fast
from xquake.passes.base import Pass, replace_op
from xquake.passes.cleanup.remove_dead_code import remove_dead_code


@dataclass(frozen=True)
class GlobalizeArrayValues(Pass):
    """Move each `cc.const_array` of numbers that needs an address into a constant `cc.global`.

    That is an array which is indexed at run time, or copied to memory that is only read. A copy
    that a store or a call may change stays, and so does a nested list: the emitters take both.

    ```mlir
    func.func @f(%i: i64) -> f64 {
      %angles = cc.const_array [0.5, 0.25] : !cc.array<f64 x 2>
      %angle = cc.extract_value %angles[%i] : (!cc.array<f64 x 2>, i64) -> f64
      return %angle : f64
    }
    // globalize-array-values gives:
    %0 = cc.address_of @array.rodata : !cc.ptr<!cc.array<f64 x 2>>
    ...
    cc.global constant private @array.rodata (dense<[5.000000e-01, 2.500000e-01]> ...
    ```
    """

    name = "globalize-array-values"

    def run(self, context: Context, module: ModuleOp) -> None:
        ops = [op for function in functions(module) for op in fast.walk(function)]
        if not any(isinstance(op, cc.ConstantArrayOp) for op in ops):
            return
        table = _Globals(module)
        for address, element, elements in constant_arrays(module):
            if isinstance(op := address.owner, cc.AllocaOp | cc.ReifySpanOp):
                _replace_copy(op, table.add(element, elements))
        for op in ops:
            if isinstance(op, cc.ConstantArrayOp):
                _load_elements(op, table)
        remove_dead_code(module)


class _Globals:
    """Adds constant arrays to a module. Equal arrays share one global."""

    def __init__(self, module: ModuleOp) -> None:
        self._module, self._taken = module, set(symbols(module))
        self._added: dict[tuple[Attribute, str], cc.GlobalOp] = {}

    def add(self, type: Attribute, elements: Sequence[Attribute | Number]) -> cc.GlobalOp | None:
        """None unless the elements are numbers."""
        numbers = [n for element in elements if (n := number_in(element, type)) is not None]
        if not numbers or len(numbers) < len(elements):
            return None
        if (key := (type, repr(numbers))) not in self._added:
            self._taken.add(name := fresh_name("array.rodata", self._taken))
            array = cc.ArrayType(type, len(numbers))
            op = self._added[key] = cc.GlobalOp(name, array, _dense(type, numbers))
            Builder(self._module.body.block, self._module.location).insert(op)
        return self._added[key]


def _dense(type: Any, numbers: Sequence[Number]) -> Attribute:
    values: list[Any] = [
        (n.real, n.imag) if isinstance(type, ComplexType) else attribute_of(n.real, type).value.data
        for n in numbers
    ]
    return DenseIntOrFPElementsAttr.from_list(TensorType(type, [len(values)]), values)


def _address(builder: Builder, array: cc.GlobalOp) -> SSAValue:
    return builder.value(cc.AddressOfOp(array.sym_name.data, cc.PointerType(array.global_type)))


def _replace_copy(op: Operation, array: cc.GlobalOp | None) -> None:
    if array is None:
        return
    builder, (copy,) = Builder.before(op), op.results
    for store in accesses_through(copy).stores:
        fast.remove(store.op)
    address = _address(builder, array)
    if isinstance(op, cc.ReifySpanOp):
        address = builder.value(cc.SequenceInitOp(address, None, copy.type))
    elif address.type != copy.type:
        address = builder.value(cc.CastOp(address, copy.type))
    replace_op(op, [address])


def _load_elements(op: cc.ConstantArrayOp, table: _Globals) -> None:
    type, users = op.result.type, [use.operation for use in op.result.uses]
    reads = [user for user in users if isinstance(user, cc.ExtractValueOp) and user.dynamic_indices]
    if not reads or type.size != len(op.elements):
        return
    if (array := table.add(type.element_type, op.elements.data)) is not None:
        for read in reads:
            builder = Builder.before(read)
            address = builder.value(cc.ComputePtrOp(_address(builder, array), read.indices))
            builder.replace(read, cc.LoadOp(address))
