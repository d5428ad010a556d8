"""Define `Value`, which stands for the result of an expression while a kernel is compiled.

A value is a Python constant (None, a bool, a number or a string), an SSA value, or one of the
classes below. Those classes delay emitting IR until the use of the value is known.
"""

from collections.abc import Callable
from typing import NamedTuple

from xdsl.dialects.builtin import FunctionType
from xdsl.ir import Attribute, SSAValue

from xquake.dialects.builder.folding import Float, Integer
from xquake.dialects.scalars import Number
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.types import Layout


class Record(NamedTuple):
    """A tuple or an instance of a dataclass, held as its separate members."""

    items: tuple["Value", ...]
    layout: Layout | None = None


class Table(NamedTuple):
    """A list of constants that nothing writes to. An empty one has no `element` type."""

    items: tuple["Value", ...]
    element: Attribute | None
    is_array: bool = False

    @property
    def numbers(self) -> list[complex]:
        return [item for item in self.items if isinstance(item, Number)]


class Range(NamedTuple):
    start: Integer
    stop: Integer
    step: Integer
    is_iterator: bool = False
    """Whether Python would use it up, as it does the result of `reversed`."""


class View(NamedTuple):
    """A sequence to loop over. `item` emits the code that gets the item at a valid index."""

    length: Integer
    item: Callable[[Integer], "Value"]


class Power(NamedTuple):
    """An integer power, perhaps scaled or offset, that is computed in the type of each use."""

    as_integer: Callable[[], Integer]
    as_float: Callable[[], Float]
    size: int
    """The number of operators that each use emits."""


class Negated(NamedTuple):
    """`~qubits`, a control that fires on |0>."""

    qubits: SSAValue


class Host(NamedTuple):
    """A Python object, such as a module, whose attributes or entries a kernel can only read."""

    thing: object


class Routine:
    """A function, gate or kernel that is known at compile time, and emits its own calls."""

    name: str
    signature: FunctionType | None = None
    """None where the types depend on the call."""
    arity: int | None = None
    """The number of parameters, if that is fixed."""
    sees_variables = False
    """Whether it is defined inside a kernel."""

    def call(self, out: FunctionBuilder, arguments: "Arguments", keywords: "Keywords") -> "Value":
        raise NotImplementedError

    def symbol(self) -> str | None:
        """Give the symbol of the function in the module, if this is such a function."""
        return None

    def operands(
        self, out: FunctionBuilder, arguments: "Arguments", keywords: "Keywords"
    ) -> list[SSAValue]:
        """Convert arguments to the operands for a call of `symbol`."""
        raise NotImplementedError


Constant = bool | int | float | complex | str
Value = (
    Constant | SSAValue | Record | Table | Range | View | Power | Negated | Host | Routine | None
)
Arguments = list[Value]
Keywords = dict[str, Value]
Thunk = Callable[[], Value]
"""Emits the code for a value when it is called, at the insertion point of that moment."""
