"""Find the arrays in memory that hold constants and are never written.

`constant-propagation` forwards their elements, and `globalize-array-values` shares them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import (
    ArrayAttr,
    ComplexType,
    DenseIntOrFPElementsAttr,
    FloatAttr,
    IntegerAttr,
    ModuleOp,
    f32,
    f64,
    i1,
    i8,
    i16,
    i32,
    i64,
)
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.addresses import accesses_through, allocated_size
from xquake.dialects import cc
from xquake.dialects.cc.layout import size_of
from xquake.dialects.kernels import functions, symbol_name, symbols
from xquake.dialects.scalars import Number, is_integer, number_of
from xquake.ir import fast

NUMBER_TYPES = (i1, i8, i16, i32, i64, f32, f64, ComplexType(f32), ComplexType(f64))


class ConstantArray(NamedTuple):
    address: SSAValue
    """The address of the first element, or a list that begins with it."""
    element_type: Attribute
    elements: Sequence[Attribute | Number]

    def loads(self) -> Iterator[tuple[cc.LoadOp, Attribute | Number]]:
        """Each load of one whole element at a constant index, and that element."""
        for op, offset, type in accesses_through(self.address).loads:
            if offset is not None and type == self.element_type and isinstance(op, cc.LoadOp):
                index, rest = divmod(offset, size_of(type) or 1)
                if not rest and 0 <= index < len(self.elements):
                    yield op, self.elements[index]


def constant_arrays(module: ModuleOp) -> list[ConstantArray]:
    """The constant globals, and the read-only copies of a `cc.const_array`, that functions use."""
    defined, ops = symbols(module), [op for f in functions(module) for op in fast.walk(f)]
    position = {op: number for number, op in enumerate(ops)}
    contents: dict[str, ConstantArray | None] = {}
    found: list[ConstantArray | None] = []
    for op in ops:
        if isinstance(op, cc.AddressOfOp):
            if (name := symbol_name(op.global_name)) not in contents:
                contents[name] = _of_global(op, defined.get(name))
            found.append((array := contents[name]) and array._replace(address=op.result))
        elif isinstance(op, cc.ReifySpanOp) and _is_read_only(op.result, op.result.type):
            found.append(_of_value(op.result, op.result.type.element_type, op.elements))
        elif isinstance(op, cc.AllocaOp):
            found.append(_of_variable(op, position))
    return [array for array in found if array is not None]


def number_in(element: Attribute | Number, type: Attribute) -> Number | None:
    """The number that an element stands for, if it is plainly one of `type`."""
    if type not in NUMBER_TYPES:
        return None
    if not isinstance(element, Attribute):
        return element
    kind = IntegerAttr if is_integer(type) else FloatAttr
    is_plain = isinstance(element, ArrayAttr if isinstance(type, ComplexType) else kind)
    return number_of(element) if is_plain else None


def _of_value(address: SSAValue, element_type: Attribute, value: SSAValue) -> ConstantArray | None:
    if not isinstance(source := value.owner, cc.ConstantArrayOp):
        return None
    is_nested = isinstance(element_type, cc.SpanType)
    if not is_nested and source.result.type != cc.ArrayType(element_type, len(source.elements)):
        return None
    return ConstantArray(address, element_type, source.elements.data)


def _of_global(op: cc.AddressOfOp, symbol: Operation | None) -> ConstantArray | None:
    if not isinstance(symbol, cc.GlobalOp) or not symbol.constant or symbol.external:
        return None
    type, value = symbol.global_type, symbol.value
    if not isinstance(type, cc.ArrayType) or type.element_type not in NUMBER_TYPES:
        return None
    if (
        isinstance(value, DenseIntOrFPElementsAttr)
        and value.get_element_type() == type.element_type
    ):
        numbers = [complex(*v) if isinstance(v, tuple) else v for v in value.get_values()]
        return ConstantArray(op.result, type.element_type, numbers)
    return (
        ConstantArray(op.result, type.element_type, value.data)
        if isinstance(value, ArrayAttr)
        else None
    )


def _of_variable(op: cc.AllocaOp, position: dict[Operation, int]) -> ConstantArray | None:
    """One store, beside the allocation, must fill the variable before anything reads it."""
    uses = accesses_through(op.result)
    if uses.escapes or len(uses.stores) != 1:
        return None
    store, offset, type = uses.stores[0]
    if not isinstance(type, cc.ArrayType) or type.element_type not in NUMBER_TYPES:
        return None
    if store.parent is not op.parent or offset != 0 or size_of(type) != allocated_size(op):
        return None
    reads = [*uses.readers, *(load.op for load in uses.loads)]
    if any(position[read] < position[store] for read in reads):
        return None
    return _of_value(op.result, type.element_type, store.operands[0])


def _is_read_only(address: SSAValue, type: cc.SpanType) -> bool:
    """Whether nothing writes to a list, nor to the lists within it."""
    uses, inner = accesses_through(address), type.element_type
    if uses.stores or uses.escapes:
        return False
    if not isinstance(inner, cc.SpanType):
        return True
    loads = uses.loads
    return not uses.readers and all(
        t == inner and _is_read_only(op.results[0], inner) for op, _, t in loads
    )
