"""What SSA values are while a kernel is evaluated.

Numbers are as `dialects.scalars` has them. A register or cable is a tuple of `Qubit`s, and a wire
is its `Qubit`. A struct, array or struq is a list, which is not changed once it can be shared.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from xdsl.dialects.builtin import AnyFloat, ComplexType
from xdsl.ir import Attribute, Operation

from xquake.dialects import cc
from xquake.dialects.locations import location_of
from xquake.dialects.scalars import is_integer
from xquake.support.diagnostics import CompileError

if TYPE_CHECKING:
    from xquake.passes.evaluation.memory import Memory

Value = Any
Environment = dict[int, Value]
"""The values of one call, by the `id` of their SSA values, which is faster to hash."""

NUMBERS = frozenset({int, float, complex})


class Fault(CompileError):
    """The program would fail here if it ran."""

    op: Operation | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return CompileError, (self.message, self.location, self.hint, self.notes)


def fault(op: Operation, message: str, hint: str | None = None) -> Fault:
    error = Fault(message, location_of(op), hint)
    error.op = op
    return error


class Undecided(Exception):
    """An op needs to know a value that is not known yet. It has had no effect."""

    def __init__(self, value: Value) -> None:
        self.value = value


class Poison:
    """A value that is never used on the path that has it."""


POISON = Poison()


class Qubit:
    __slots__ = ("allocation", "depth", "number", "release")

    def __init__(self, number: int, allocation: Operation, depth: int = 0) -> None:
        self.number = number
        """Deleted on release, so that a gate need not test for that."""
        self.allocation = allocation
        self.depth = depth
        """How many branches on unknown values were around the allocation."""
        self.release: Operation | None = None


class Pointer(NamedTuple):
    memory: "Memory"
    offset: int


class Span(NamedTuple):
    """A list or a string."""

    pointer: Value
    length: Value


class Closure(NamedTuple):
    target: Operation
    """A `cc.create_lambda`, or a `cc.instantiate_callable`."""
    captures: Sequence[Value]
    types: Sequence[Attribute]


class Function(NamedTuple):
    """A function as a value, or its address."""

    name: str


def default_of(type: Attribute) -> Value:
    """What `cc.undef` and fresh memory hold: numbers are zero, and nothing else may be used."""
    if is_integer(type):
        return 0
    if isinstance(type, AnyFloat):
        return 0.0
    if isinstance(type, ComplexType):
        return 0j
    if isinstance(type, cc.StructType):
        return [default_of(member) for member in type.members]
    if isinstance(type, cc.ArrayType):
        return [default_of(type.element_type)] * (type.size or 0)
    return Span(POISON, 0) if isinstance(type, cc.SpanType) else POISON
