"""Recognize the ops of other dialects, whose semantics xquake does not know.

Such an op may do anything to what it touches: its operands, the values that its regions capture,
and the symbols that it names. Only the effects that it declares with xDSL's traits narrow that.
"""

from collections.abc import Callable
from functools import cache

from xdsl.dialects.builtin import UnregisteredOp
from xdsl.ir import Attribute, Block, Operation, SSAValue
from xdsl.traits import OpTrait, is_side_effect_free

from xquake.ir import fast

_KNOWN_DIALECTS = (
    *("quake.", "qtx.", "cc.", "qec.", "platform."),
    *("arith.", "math.", "complex.", "cf.", "func.", "ub."),
)
_CONVERTIBLE_DIALECTS = ("scf.", "affine.", "memref.", "tensor.")
_Test = Callable[[type[Operation]], bool]


class IsGate(OpTrait):
    """The op implements `xquake.dialects.interfaces.GateInterface`, which gives it this trait."""


def _cached(test: _Test) -> _Test:
    """Passes ask about each op, so the answer for its class is kept."""
    return cache(test)


@_cached
def is_foreign(cls: type[Operation]) -> bool:
    """Return whether an op is unregistered, or of a dialect that kernels are not written in."""
    return not cls.name.startswith(_KNOWN_DIALECTS) or is_namesake(cls)


@_cached
def is_namesake(cls: type[Operation]) -> bool:
    """Return whether an op is of a host's dialect that has the name of one that xquake knows."""
    packages = "xquake.", f"xdsl.dialects.{cls.name.partition('.')[0]}."
    is_genuine = f"{cls.__module__}.".startswith(packages)
    return not is_genuine and cls.name.startswith((*_KNOWN_DIALECTS, *_CONVERTIBLE_DIALECTS))


def is_convertible(cls: type[Operation]) -> bool:
    """Return whether an op is of a dialect of xDSL's that `convert-to-cc` takes."""
    return cls.name.startswith(_CONVERTIBLE_DIALECTS) and not is_namesake(cls)


@_cached
def is_foreign_gate(cls: type[Operation]) -> bool:
    return is_foreign(cls) and cls.has_trait(IsGate, value_if_unregistered=False)


def is_opaque(op: Operation) -> bool:
    """Return whether `op` is foreign and does more than compute its results from its operands."""
    if not is_foreign(type(op)):
        return False
    return bool(op.regions or op.successors) or op.next_op is None or not is_side_effect_free(op)


def is_foreign_value(value: SSAValue) -> bool:
    """Return whether a foreign op defines `value`, as a result or as the argument of a block."""
    op = value.owner.parent_op() if isinstance(value.owner, Block) else value.owner
    return op is not None and is_foreign(type(op))


def foreign_ops(root: Operation) -> list[Operation]:
    """Return the foreign ops within `root`, in order."""
    if not any(map(is_foreign, {type(op) for r in root.regions for op in fast.walk(r)})):
        return []
    return [op for op in fast.walk(root) if op is not root and is_foreign(type(op))]


def defined_types(op: Operation) -> list[Attribute]:
    """Return the types of the results of `op`, and of the arguments of its blocks."""
    blocks = [block for region in op.regions for block in region.blocks]
    return [*op.result_types, *(type for block in blocks for type in block.arg_types)]


def touched_types(op: Operation) -> list[Attribute]:
    """Return the types of the values that `op` takes, captures in its regions or defines."""
    captured = fast.free_values(op) if op.regions else ()
    return [*op.operand_types, *(value.type for value in captured), *defined_types(op)]


def op_name(op: Operation) -> str:
    """Return the name of an op in the source. xDSL gives all unregistered ops the same `name`."""
    return op.op_name.data if isinstance(op, UnregisteredOp) else op.name
