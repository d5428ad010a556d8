"""Upgrade the IR that CUDA-Q's first releases wrote to what CUDA-Q writes now."""

from xdsl.dialects.builtin import IntegerType, MemRefType, ModuleOp
from xdsl.ir import Attribute, Operation
from xdsl.rewriter import Rewriter

from xquake.dialects import cc, quake
from xquake.dialects.kernels import MANGLED_NAMES
from xquake.ir import fast
from xquake.ir.foreign import is_namesake

RENAMED = {
    "cc.stdvec": "cc.sequence",
    "cc.stdvec_init": "cc.sequence_init",
    "cc.stdvec_data": "cc.sequence_data",
    "cc.stdvec_size": "cc.sequence_size",
}
"""The ops and types that differ only in name."""

_OLD_MANGLED_NAMES = "qtx.mangled_name_map"


def upgrade(module: ModuleOp, samples: list[Operation]) -> bool:
    """Upgrade `module`, and return whether an op was replaced. `samples` has one of each shape."""
    if _OLD_MANGLED_NAMES in module.attributes:
        module.attributes.setdefault(MANGLED_NAMES, module.attributes.pop(_OLD_MANGLED_NAMES))
    if not any(op.name == "memref.alloca" or _measures_bits(op) for op in samples):
        return False
    # In a module without Quake, a memref is meant as one.
    if not any(op.name.startswith(("quake.", "cc.")) for op in samples):
        return False
    for op in list(fast.walk(module)):
        if op.name == "memref.alloca" and not is_namesake(type(op)):
            _upgrade_variable(op)
        elif _measures_bits(op):
            _upgrade_measurement(op)
    return True


def _measures_bits(op: Operation) -> bool:
    if not (isinstance(op, quake.MeasureOp) and op.results):
        return False
    type = op.results[0].type
    return isinstance(type.element_type if isinstance(type, cc.SequenceType) else type, IntegerType)


def _upgrade_measurement(op: Operation) -> None:
    bits = op.results[0]
    is_list = isinstance(bits.type, cc.SequenceType)
    outcome: Attribute = cc.SequenceType(cc.measure_handle) if is_list else cc.measure_handle
    measure = type(op).create(
        operands=op.operands,
        result_types=[outcome, *op.result_types[1:]],
        properties=op.properties,
        attributes=op.attributes,
        location=op.location,
    )
    if bits.first_use is None:
        Rewriter.replace_op(op, measure)
        return
    read = quake.DiscriminateOp.create(
        operands=measure.results[:1], result_types=[bits.type], location=op.location
    )
    Rewriter.replace_op(op, [measure, read], [read.result, *measure.results[1:]])
    measure.results[0].name_hint = None


def _upgrade_variable(op: Operation) -> None:
    """A memref of rank 0 that is only loaded and stored is a variable."""
    if op.operands or len(op.results) != 1:
        return
    type, uses = op.results[0].type, list(op.results[0].uses)
    if not isinstance(type, MemRefType) or type.get_num_dims():
        return
    element: Attribute = type.element_type
    forms = {("memref.load", 0, 1, (element,)), ("memref.store", 1, 2, ())}
    for use in uses:
        user = use.operation
        if (user.name, use.index, len(user.operands), tuple(user.result_types)) not in forms:
            return
    variable = cc.AllocaOp(element)
    for use in uses:
        user = use.operation
        address = variable.result
        _replace(user, cc.StoreOp(user.operands[0], address) if use.index else cc.LoadOp(address))
    _replace(op, variable)


def _replace(old: Operation, new: Operation) -> None:
    new.location = old.location
    new.attributes |= old.attributes
    Rewriter.replace_op(old, new)
