"""Build a memref or a tensor from nested lists, and name the `cc` type that stands for one."""

from collections.abc import Sequence
from itertools import product

from xdsl.dialects.builtin import DYNAMIC_INDEX, IndexType, MemRefType, StringAttr, TensorType, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import Builder, Values

_DESCRIPTOR = "xquake.memref"


def descriptor_type(element: Attribute, rank: int) -> Attribute:
    """Return a list for rank 1, and else a struct of the list in row-major order and the sizes."""
    elements = cc.SequenceType(element)
    return elements if rank == 1 else cc.StructType([elements, *[i64] * rank], _DESCRIPTOR)


def shaped_type(type: Attribute) -> MemRefType | TensorType | None:
    """Return a memref or tensor type itself, or the memref type that a struct stands for."""
    if isinstance(type, cc.StructType) and type.struct_name == StringAttr(_DESCRIPTOR):
        elements, *sizes = type.members or [type]
        if isinstance(elements, cc.SequenceType) and set(sizes) <= {i64}:
            return MemRefType(elements.element_type, [DYNAMIC_INDEX] * len(sizes))
    return type if isinstance(type, MemRefType | TensorType) else None


def flattened(
    value: object, type: MemRefType | TensorType
) -> tuple[list[int], list[object]] | None:
    """Return the sizes and the elements in row-major order, or None if the shape does not fit."""
    sizes, level = [], [value]
    for size in type.get_shape():
        rows = [row for row in level if isinstance(row, list | tuple)]
        sizes.append(size if size != DYNAMIC_INDEX else len(rows[0]) if rows else 0)
        if len(rows) < len(level) or any(len(row) != sizes[-1] for row in rows):
            return None
        level = [item for row in rows for item in row]
    return sizes, level


def build_shaped(
    builder: Builder, type: MemRefType | TensorType, sizes: Sequence[int], elements: Values
) -> SSAValue:
    """Insert the ops that make a value of `type` from its elements in row-major order."""
    from xdsl.dialects import memref, tensor

    element = type.get_element_type()
    if isinstance(type, TensorType):
        exact = TensorType(element, sizes)
        whole = builder.value(tensor.FromElementsOp.create(operands=elements, result_types=[exact]))
        return whole if exact == type else builder.value(tensor.CastOp(whole, type))
    indices = [builder.constant(k, IndexType()) for k in range(max(sizes, default=0) + 1)]
    dynamic = [indices[n] for n, size in zip(sizes, type.get_shape()) if size == DYNAMIC_INDEX]
    whole = builder.value(memref.AllocaOp.build(operands=[dynamic, []], result_types=[type]))
    for value, place in zip(elements, product(*(indices[:size] for size in sizes))):
        builder.insert(memref.StoreOp.create(operands=[value, whole, *place]))
    return whole
