"""The pass `cc-sroa`."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, SSAValue

from xquake.analysis.addresses import Access, accesses_through, allocated_size
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.ir import fast
from xquake.passes.base import FunctionPass, replace_op
from xquake.passes.cleanup.remove_dead_code import remove_dead_code

_MAX_SCALARS = 64
"""The most scalars into which one load or store is split, which keeps the growth linear."""

_Scalar = tuple[tuple[int, ...], int, Attribute]
"""The path to a scalar within what is loaded or stored, its offset in the variable, its type."""


@dataclass(frozen=True)
class CcSroa(FunctionPass):
    """Split each struct or array variable into one variable for each scalar that is accessed.

    `promote-variables` can then turn those into values. A variable stays whole if its address
    escapes, if an index is not constant, or if its bytes are accessed as different types.

    ```mlir
    func.func @f(%x: f64) -> f64 {
      %pair = cc.alloca !cc.struct<{i32, f64}>
      %second = cc.compute_ptr %pair[1] : (!cc.ptr<!cc.struct<{i32, f64}>>) -> !cc.ptr<f64>
      cc.store %x, %second : !cc.ptr<f64>
      %y = cc.load %second : !cc.ptr<f64>
      return %y : f64
    }
    // cc-sroa gives:
    %0 = cc.alloca f64
    cc.store %x, %0 : !cc.ptr<f64>
    ```
    """

    name = "cc-sroa"

    def run_on_function(self, function: FuncOp) -> None:
        if sum(map(_split, [op for op in fast.walk(function) if isinstance(op, cc.AllocaOp)])):
            remove_dead_code(function)


def _split(op: cc.AllocaOp) -> bool:
    size, uses = allocated_size(op), accesses_through(op.result)
    is_aggregate = isinstance(cc.pointee(op.result.type), cc.ArrayType | cc.StructType)
    if not is_aggregate or size is None or uses.escapes or uses.readers:
        return False
    scalars: dict[Access, list[_Scalar]] = {}
    for access in (*uses.loads, *uses.stores):
        if access.offset is None:
            return False
        scalars[access] = list(islice(_scalars(access.type, access.offset), _MAX_SCALARS + 1))
        if len(scalars[access]) > _MAX_SCALARS:
            return False
    places = {(offset, type): None for parts in scalars.values() for _, offset, type in parts}
    ordered = sorted(places, key=lambda place: place[0])
    edges = [edge for offset, type in ordered for edge in (offset, offset + size_of(type))]
    if any(a > b for a, b in pairwise([0, *edges, size])):
        return False
    variables = {offset: Builder.before(op).insert(cc.AllocaOp(type)) for offset, type in ordered}
    for variable in variables.values():
        variable.attributes.update(op.attributes)
    for access, parts in scalars.items():
        _rewrite(access.op, [(path, variables[offset].result) for path, offset, _ in parts])
    return True


def _scalars(type: Attribute, offset: int, path: tuple[int, ...] = ()) -> Iterator[_Scalar]:
    if not isinstance(type, cc.ArrayType | cc.StructType):
        yield path, offset, type
    elif size_of(type):
        for index in range(
            len(type.members) if isinstance(type, cc.StructType) else type.size or 0
        ):
            member = cc.member_type(type, index)
            yield from _scalars(member, offset + offset_of(type, [index]), (*path, index))


def _rewrite(op: cc.LoadOp | cc.StoreOp, parts: list[tuple[tuple[int, ...], SSAValue]]) -> None:
    builder = Builder.before(op)
    if parts and not parts[0][0]:
        op.operands = [*op.operands[:-1], parts[0][1]]
    elif isinstance(op, cc.StoreOp):
        for path, address in parts:
            builder.insert(cc.StoreOp(builder.value(cc.ExtractValueOp(op.value, path)), address))
        fast.remove(op)
    else:
        whole = builder.value(cc.UndefOp(op.result.type))
        for path, address in parts:
            whole = builder.value(cc.InsertValueOp(whole, path, builder.value(cc.LoadOp(address))))
        replace_op(op, [whole])
