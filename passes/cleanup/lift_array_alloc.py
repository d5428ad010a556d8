"""The pass `lift-array-alloc`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ArrayAttr, ModuleOp
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.addresses import accesses_through, allocated_size
from xquake.analysis.constant_arrays import NUMBER_TYPES
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.dialects.cc.layout import size_of
from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.passes.base import Pass
from xquake.passes.cleanup.constant_propagation import ConstantPropagation


@dataclass(frozen=True)
class LiftArrayAlloc(Pass):
    """Turn the stores that first fill an array with constants into one `cc.const_array`.

    If it lifts an array, the pass then runs `constant-propagation`. An array that is still read
    from memory keeps its `cc.alloca`, with one store, which `globalize-array-values` can remove.

    ```mlir
    func.func private @use(!cc.ptr<!cc.array<i64 x 2>>)
    func.func @f() {
      %c7 = arith.constant 7 : i64
      %array = cc.alloca !cc.array<i64 x 2>
      %first = cc.compute_ptr %array[0] : (!cc.ptr<!cc.array<i64 x 2>>) -> !cc.ptr<i64>
      cc.store %c7, %first : !cc.ptr<i64>
      %second = cc.compute_ptr %array[1] : (!cc.ptr<!cc.array<i64 x 2>>) -> !cc.ptr<i64>
      cc.store %c7, %second : !cc.ptr<i64>
      func.call @use(%array) : (!cc.ptr<!cc.array<i64 x 2>>) -> ()
      return
    }
    // lift-array-alloc gives:
    %0 = cc.const_array [7 : i64, 7 : i64] : !cc.array<i64 x 2>
    cc.store %0, %array
    ```
    """

    name = "lift-array-alloc"

    def run(self, context: Context, module: ModuleOp) -> None:
        ops = [op for function in functions(module) for op in fast.walk(function)]
        position = {op: number for number, op in enumerate(ops)}
        if sum(_lift(op, position) for op in ops if isinstance(op, cc.AllocaOp)):
            ConstantPropagation().run(context, module)


def _lift(op: cc.AllocaOp, position: dict[Operation, int]) -> bool:
    array, size = cc.pointee(op.result.type), allocated_size(op)
    if not isinstance(array, cc.ArrayType) or array.element_type not in NUMBER_TYPES or not size:
        return False
    uses, element = accesses_through(op.result), array.element_type
    offsets = range(0, size, size_of(element))
    stores = sorted(uses.stores, key=lambda store: position[store.op])[: len(offsets)]
    values = {
        offset: value
        for store, offset, type in stores
        if store.parent is op.parent and type == element
        if (value := _attribute_of(store.operands[0])) is not None
    }
    if size < 0 or len(values) < len(offsets) or values.keys() != set(offsets):
        return False
    last = stores[-1].op
    others = [*uses.readers, *uses.escapes, *(load.op for load in uses.loads)]
    if any(position[other] < position[last] for other in others):
        return False
    builder, whole = Builder.before(last), cc.ArrayType(element, len(offsets))
    constant = builder.value(cc.ConstantArrayOp([values[offset] for offset in offsets], whole))
    address = (
        op.result if array == whole else builder.value(cc.CastOp(op.result, cc.PointerType(whole)))
    )
    builder.insert(cc.StoreOp(constant, address))
    for store in stores:
        fast.remove(store.op)
    return True


def _attribute_of(value: SSAValue) -> Attribute | None:
    op = value.owner
    if not isinstance(op, Operation):
        return None
    if op.name == "complex.create":
        parts = [part for operand in op.operands if (part := _attribute_of(operand)) is not None]
        return ArrayAttr(parts) if len(parts) == 2 else None
    return (
        op.get_attr_or_prop("value") if op.name in ("arith.constant", "complex.constant") else None
    )
