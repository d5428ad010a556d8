"""The values that the evaluator computes with, and the exceptions that stop an op.

Numbers follow `dialects.scalars`. A wire is its `Qubit`, and a cable is a `Register`. A struct, an
array or a struq is a list, which is not changed once it can be shared.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from xdsl.dialects.builtin import AnyFloat, ComplexType
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.evaluation.memory import Memory
from xquake.dialects import cc
from xquake.dialects.scalars import Number, is_integer
from xquake.ir.locations import location_of
from xquake.support.diagnostics import CompileError

NUMBERS = frozenset({int, float, complex})


class Poison:
    """A value that is never used on the path that has it."""


POISON = Poison()


class Symbolic:
    """The base of a domain's own unknown values. Only `Domain.known` looks inside one."""


class Qubit:
    __slots__ = ("allocation", "depth", "number", "release")

    def __init__(self, number: int, allocation: Operation, depth: int = 0) -> None:
        self.number = number
        """A release deletes the number, so that a gate need not test whether the qubit is live."""
        self.allocation = allocation
        self.depth = depth
        """How many branches on unknown values enclose the allocation."""
        self.release: Operation | None = None

    def end(self, release: Operation) -> None:
        """Make any later use of the qubit an error that points at `release`."""
        del self.number
        self.release = release


class Register(tuple[Qubit, ...]):
    __slots__ = ()


class Pointer(NamedTuple):
    memory: "Memory[Value]"
    offset: int


class Span(NamedTuple):
    """A list or a string."""

    pointer: "Value"
    length: "Value"


class Closure(NamedTuple):
    target: Operation
    """A `cc.create_lambda`, or a `cc.instantiate_callable`."""
    captures: Sequence["Value"]
    types: Sequence[Attribute]


class Function(NamedTuple):
    """A function as a value, or its address."""

    name: str


Value: TypeAlias = (
    Number | Poison | Qubit | Register | list["Value"] | Pointer | Span | Closure | Function
    | SSAValue | Symbolic
)  # fmt: skip
"""An `SSAValue` is an unknown value of the program that `specialize` writes."""

Environment = dict[int, Value]
"""The values of one call. The key is the `id` of an SSA value, which is faster to hash."""


def values_in(env: Environment, values: Sequence[SSAValue]) -> list[Value]:
    return [*map(env.__getitem__, map(id, values))]


def define(env: Environment, names: Sequence[SSAValue], values: Sequence[Value]) -> None:
    for name, value in zip(names, values):
        env[id(name)] = value


def default_of(type: Attribute) -> Value:
    """The content of `cc.undef` and of fresh memory. Numbers are zero, and the rest is poison."""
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


class Fault(CompileError):
    """The program would fail at `op` if it ran."""

    def __init__(self, op: Operation, message: str) -> None:
        super().__init__(message, location_of(op))
        self.op = op

    def __reduce__(self) -> tuple[type[CompileError], tuple[object, ...]]:
        return CompileError, (self.message, self.location, self.hint, self.notes)


class Undecided(Exception):
    """An op needs a value that is not known yet. The op has had no effect."""

    def __init__(self, value: Value) -> None:
        self.value = value
