"""Convert the ops of `memref` and `tensor`. A tensor is memory that nothing writes to again."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from math import prod
from typing import NamedTuple

from xdsl.dialects import arith, func
from xdsl.dialects.builtin import (
    DYNAMIC_INDEX,
    ArrayAttr,
    DenseIntOrFPElementsAttr,
    IndexType,
    ModuleOp,
    SymbolRefAttr,
    TensorType,
    i1,
    i8,
    i64,
)
from xdsl.ir import Attribute, Operation, SSAValue, TypeAttribute
from xdsl.rewriter import Rewriter

from xquake.analysis.escapes import escapes
from xquake.analysis.forms import holds_closure
from xquake.dialects import cc
from xquake.dialects.builder import Values, constant_of
from xquake.dialects.builder.folding import FoldingBuilder, Integer
from xquake.dialects.builder.heap import declare_malloc
from xquake.dialects.cc.layout import size_of
from xquake.dialects.kernels import fresh_name, symbol_name, symbols
from xquake.dialects.scalars import attribute_of
from xquake.ir import fast
from xquake.ir.foreign import is_convertible
from xquake.passes.base import replace_op
from xquake.passes.control.convert_to_cc.shapes import Shaped, cc_type, is_retyped

ALLOCATIONS = ("memref.alloc", "memref.alloca", "tensor.empty")
_COMPUTED_TENSORS = ("tensor.from_elements", "tensor.insert", "tensor.splat")
_BYTES = cc.PointerType(i8)


class _View(NamedTuple):
    """The address of the elements, in row-major order, and the size of each dimension."""

    data: SSAValue
    sizes: Sequence[Integer]


def is_handled(op: Operation) -> bool:
    return op.name in _CONVERTERS and is_convertible(type(op))


def global_name(op: Operation) -> str:
    """The symbol that a `memref.get_global` names."""
    reference = op.properties["name"]
    assert isinstance(reference, SymbolRefAttr)
    return symbol_name(reference)


class MemoryConverter(FoldingBuilder):
    """Retypes every value first, and then replaces each op by code on the new types."""

    is_certain = False

    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module.body.block)
        self._module, self._symbols = module, symbols(module)
        self._shapes: dict[SSAValue, Shaped] = {}
        """The type that each retyped value had."""
        self._views: dict[SSAValue, _View] = {}
        """The parts of the values that the new code packs. Analyses can follow these addresses."""
        self._constants: dict[Attribute, str] = {}
        self._on_heap: set[Operation] = set()
        self._packing: list[Operation] = []

    def run(self, chosen: Sequence[Operation]) -> None:
        ops = [op for symbol in chosen for op in fast.walk(symbol)]
        todo = [op for op in ops if is_handled(op) or _is_dense_constant(op)]
        self._on_heap = {
            op
            for op in todo
            if op.name in (*ALLOCATIONS, *_COMPUTED_TENSORS)
            and escapes(op, lambda type: is_retyped(type) or holds_closure(type))
        }
        for op in ops:
            self._retype(op)
        for op in todo:
            assert op.parent is not None
            self.block, self.anchor, self.location = op.parent, op, op.location
            values = _CONVERTERS[op.name](self, op)
            for old, new in zip(op.results, values):
                new.name_hint = new.name_hint or old.name_hint
                if old in self._shapes:
                    self._shapes[new] = self._shapes[old]
            replace_op(op, values)
        for op in reversed(self._packing):
            if op.results[0].first_use is None:
                fast.remove(op)

    def _retype(self, op: Operation) -> None:
        arguments = [a for region in op.regions for block in region.blocks for a in block.args]
        for value in (*op.results, *arguments):
            if is_retyped(type := value.type):
                new = Rewriter.replace_value_with_new_type(value, cc_type(type))
                if isinstance(type, Shaped):
                    self._shapes[new] = type
        for table in () if is_handled(op) else (op.properties, op.attributes):
            for key, held in table.items():
                is_type = isinstance(held, TypeAttribute)
                if is_type and (table is op.properties or key == "signature"):
                    table[key] = cc_type(held)

    def _like(self, op: Operation, new: Operation) -> Values:
        new.attributes |= op.attributes
        return self.insert(new).results

    def _integer(self, index: SSAValue) -> Integer:
        if (number := constant_of(index)) is not None:
            return int(number)
        return self.value(arith.IndexCastOp(index, i64))

    def _product(self, sizes: Sequence[Integer]) -> Integer:
        return reduce(partial(self.integer, "muli"), sizes or [1])

    def _view(self, value: SSAValue) -> _View:
        if value in self._views:
            return self._views[value]
        shape, before = self._shapes[value].get_shape(), self._mark()
        elements = value if len(shape) == 1 else self.value(cc.ExtractValueOp(value, [0]))
        sizes: list[Integer] = list(shape)
        for k in (k for k, size in enumerate(shape) if size == DYNAMIC_INDEX):
            size = (
                cc.SequenceSizeOp(value) if len(shape) == 1 else cc.ExtractValueOp(value, [k + 1])
            )
            sizes[k] = self.value(size)
        data = self.value(cc.SequenceDataOp(elements))
        self._may_drop_since(before)
        return _View(data, sizes)

    def _pack(self, view: _View, type: Attribute) -> Values:
        before = self._mark()
        sequence = type.members[0] if isinstance(type, cc.StructType) else type
        length = self.operand(self._product(view.sizes))
        value = self.value(cc.SequenceInitOp(view.data, length, sequence))
        if sequence is not type:
            value = self.aggregate(type, [value, *map(self.operand, view.sizes)])
        self._may_drop_since(before)
        self._views[value] = view
        return [value]

    def _mark(self) -> Operation | None:
        return self.anchor and self.anchor.prev_op

    def _may_drop_since(self, mark: Operation | None) -> None:
        op = self.block.first_op if mark is None else mark.next_op
        while op is not None and op is not self.anchor:
            self._packing.append(op)
            op = op.next_op

    def _element(self, view: _View, position: Integer) -> SSAValue:
        """The position is an operand, since one out of range is an error only at run time."""
        return self.value(cc.ComputePtrOp(view.data, [self.operand(position)]))

    def _address(self, view: _View, indices: Values) -> SSAValue:
        position: Integer = 0
        for k, (index, size) in enumerate(zip(map(self._integer, indices), view.sizes)):
            if len(indices) > 1:
                self.require(
                    self.is_below(index, size), f"the index of dimension {k} is out of range"
                )
            position = self.integer("addi", self.integer("muli", position, size), index)
        return self._element(view, position)

    def _allocate(self, op: Operation, sizes: Sequence[Integer]) -> _View:
        element, length = self._shapes[op.results[0]].get_element_type(), self._product(sizes)
        for size in sizes if len(sizes) > 1 else ():
            self.require(self.compare_integers(">=", size, 0), "a dimension has a negative size")
        if op in self._on_heap:
            return _View(self._from_heap(op, element, length), sizes)
        if isinstance(length, int) and length > 0:
            return _View(self._like(op, cc.AllocaOp(cc.ArrayType(element, length)))[0], sizes)
        return _View(self._like(op, cc.AllocaOp(element, self.operand(length)))[0], sizes)

    def _from_heap(self, op: Operation, element: Attribute, length: Integer) -> SSAValue:
        declare_malloc(self._module, self._symbols, op)
        size = self.operand(self.integer("muli", length, size_of(element)))
        (address,) = self._like(op, func.CallOp("malloc", [size], [_BYTES]))
        return self.value(cc.CastOp(address, cc.PointerType(cc.ArrayType(element))))

    def _sizes(self, op: Operation, dynamic: Values = ()) -> list[Integer]:
        given, shape = iter(dynamic), self._shapes[op.results[0]].get_shape()
        return [self._integer(next(given)) if size == DYNAMIC_INDEX else size for size in shape]

    def _fill(self, view: _View, element_at: Callable[[SSAValue], SSAValue]) -> None:
        def write(position: SSAValue) -> None:
            self.insert(cc.StoreOp(element_at(position), self._element(view, position)))

        self.repeat(self.operand(self._product(view.sizes)), write)

    def _copy_elements(self, source: _View, target: _View) -> None:
        self._fill(target, lambda position: self.value(cc.LoadOp(self._element(source, position))))

    def _require_sizes(self, a: Sequence[Integer], b: Sequence[Integer], message: str) -> None:
        for first, second in zip(a, b):
            self.require(self.compare_integers("==", first, second), message)

    def _address_of(self, op: Operation, name: str) -> Values:
        type = self._shapes[op.results[0]]
        address = cc.AddressOfOp(name, cc.PointerType(_array_of(type)))
        return self._pack(_View(self._like(op, address)[0], type.get_shape()), op.results[0].type)

    def allocation(self, op: Operation) -> Values:
        return self._pack(self._allocate(op, self._sizes(op, op.operands)), op.results[0].type)

    def deallocation(self, op: Operation) -> Values:
        """The end of its scope frees the memory, or else the end of the program."""
        return []

    def load(self, op: Operation) -> Values:
        return self._like(op, cc.LoadOp(self._address(self._view(op.operands[0]), op.operands[1:])))

    def store(self, op: Operation) -> Values:
        value, target, *indices = op.operands
        return self._like(op, cc.StoreOp(value, self._address(self._view(target), indices)))

    def dimension(self, op: Operation) -> Values:
        sizes, index = self._view(op.operands[0]).sizes, self._integer(op.operands[1])
        message = f"the dimension is out of range for rank {len(sizes)}"
        self.require(self.is_below(index, len(sizes)), message)
        size: Integer = sizes[0] if sizes else 0
        for k in range(1, len(sizes)):
            size = self.choose(self.compare_integers("==", index, k), sizes[k], size)
        if isinstance(size, int):
            return [self.constant(size, IndexType())]
        return [self.value(arith.IndexCastOp(size, IndexType()))]

    def rank(self, op: Operation) -> Values:
        return [self.constant(self._shapes[op.operands[0]].get_num_dims(), IndexType())]

    def cast(self, op: Operation) -> Values:
        view, shape = self._view(op.operands[0]), self._shapes[op.results[0]].get_shape()
        sizes = [old if new == DYNAMIC_INDEX else new for old, new in zip(view.sizes, shape)]
        static = [k for k, size in enumerate(shape) if size != DYNAMIC_INDEX]
        message = "the sizes do not fit the type of this cast"
        self._require_sizes([view.sizes[k] for k in static], [shape[k] for k in static], message)
        return self._pack(_View(view.data, sizes), op.results[0].type)

    def copy(self, op: Operation) -> Values:
        source, target = map(self._view, op.operands)
        self._require_sizes(source.sizes, target.sizes, "a copy needs two memrefs of one shape")
        self._copy_elements(source, target)
        return []

    def global_(self, op: Operation) -> Values:
        type, value = op.properties["type"], op.properties["initial_value"]
        assert isinstance(type, Shaped)
        elements = _flattened(value) if isinstance(value, DenseIntOrFPElementsAttr) else None
        new = cc.GlobalOp(symbol_name(op), _array_of(type), elements, "constant" in op.properties)
        new.properties["sym_visibility"] = op.properties["sym_visibility"]
        return self._like(op, new)

    def get_global(self, op: Operation) -> Values:
        return self._address_of(op, global_name(op))

    def dense_constant(self, op: Operation) -> Values:
        value = op.properties["value"]
        assert isinstance(value, DenseIntOrFPElementsAttr)
        if value not in self._constants:
            name = self._constants[value] = fresh_name("tensor", self._symbols)
            symbol = cc.GlobalOp(name, _array_of(self._shapes[op.results[0]]), _flattened(value))
            with self.inside(self._module.body.block):
                self._symbols[name] = self.insert(symbol)
        return self._address_of(op, self._constants[value])

    def from_elements(self, op: Operation) -> Values:
        view = self._allocate(op, self._sizes(op))
        for position, element in enumerate(op.operands):
            self.insert(cc.StoreOp(element, self._element(view, position)))
        return self._pack(view, op.results[0].type)

    def splat(self, op: Operation) -> Values:
        view = self._allocate(op, self._sizes(op, op.operands[1:]))
        self._fill(view, lambda _: op.operands[0])
        return self._pack(view, op.results[0].type)

    def insert_element(self, op: Operation) -> Values:
        value, tensor, *indices = op.operands
        source = self._view(tensor)
        self._copy_elements(source, view := self._allocate(op, source.sizes))
        self.insert(cc.StoreOp(value, self._address(view, indices)))
        return self._pack(view, op.results[0].type)


def _is_dense_constant(op: Operation) -> bool:
    return isinstance(op, arith.ConstantOp) and isinstance(op.result.type, Shaped)


def _array_of(type: Shaped) -> cc.ArrayType:
    return cc.ArrayType(type.get_element_type(), prod(type.get_shape()))


def _flattened(value: DenseIntOrFPElementsAttr) -> Attribute:
    if (element := value.get_element_type()) == i1:
        # A dense attribute gives true as -1.
        return ArrayAttr(attribute_of(bool(bit), i1) for bit in value.get_values())
    return DenseIntOrFPElementsAttr(TensorType(element, [len(value)]), value.data)


_CONVERTERS: dict[str, Callable[[MemoryConverter, Operation], Values]] = {
    **dict.fromkeys(ALLOCATIONS, MemoryConverter.allocation),
    **dict.fromkeys(["memref.load", "tensor.extract"], MemoryConverter.load),
    **dict.fromkeys(["memref.dim", "tensor.dim"], MemoryConverter.dimension),
    **dict.fromkeys(["memref.cast", "tensor.cast"], MemoryConverter.cast),
    "arith.constant": MemoryConverter.dense_constant,
    "memref.copy": MemoryConverter.copy,
    "memref.dealloc": MemoryConverter.deallocation,
    "memref.get_global": MemoryConverter.get_global,
    "memref.global": MemoryConverter.global_,
    "memref.rank": MemoryConverter.rank,
    "memref.store": MemoryConverter.store,
    "tensor.from_elements": MemoryConverter.from_elements,
    "tensor.insert": MemoryConverter.insert_element,
    "tensor.splat": MemoryConverter.splat,
}
