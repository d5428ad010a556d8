"""Define the syntax tree. A node's `at` is the offset in the source that its errors point to."""

from collections.abc import Iterator
from typing import NamedTuple


class Literal(NamedTuple):
    at: int
    value: bool | int | float | complex | str
    """A string holds the digits of a bit register, highest first."""


class Name(NamedTuple):
    at: int
    name: str
    """A physical qubit keeps its dollar sign."""


class Unary(NamedTuple):
    at: int
    operator: str
    operand: "Expression"


class Link(NamedTuple):
    at: int
    operator: str
    operand: "Expression"


class Chain(NamedTuple):
    """Binary operators, applied from left to right. A long sum is thus a shallow tree."""

    at: int
    first: "Expression"
    links: list[Link]


class Range(NamedTuple):
    at: int
    start: "Expression | None"
    step: "Expression | None"
    stop: "Expression | None"


class Braces(NamedTuple):
    """A set of indices or of loop values, or the elements of an array."""

    at: int
    members: list["Expression"]


class Index(NamedTuple):
    at: int
    base: "Expression"
    indices: list["Expression | Range"]


class Call(NamedTuple):
    at: int
    name: str
    arguments: list["Expression"]


class TypeName(NamedTuple):
    at: int
    kind: str
    width: "Expression | None" = None
    shape: list["Expression"] | None = None
    rank: "Expression | None" = None
    """The `#dim` of an array parameter."""
    readonly: bool = False


class Cast(NamedTuple):
    at: int
    type: TypeName
    operand: "Expression"


class Measure(NamedTuple):
    at: int
    qubits: "Expression"


class Time(NamedTuple):
    at: int
    amount: float | None
    """None for a `durationof`, which only the device knows."""
    unit: str = "dt"


Expression = Literal | Time | Name | Unary | Chain | Braces | Index | Call | Cast | Measure


class Include(NamedTuple):
    at: int
    path: str


class Declaration(NamedTuple):
    at: int
    type: TypeName
    name: str
    value: Expression | None = None
    qualifier: str | None = None
    """One of "const", "input" and "output"."""
    is_scratch: bool = False
    """Whether an annotation keeps a bit register out of the program's output."""


class Alias(NamedTuple):
    at: int
    name: str
    value: Expression


class Assignment(NamedTuple):
    at: int
    target: Expression
    operator: str
    """The "+" of "+=", and empty for a plain assignment."""
    value: Expression


class Evaluation(NamedTuple):
    at: int
    value: Expression


class Modifier(NamedTuple):
    at: int
    kind: str
    argument: Expression | None


class GateCall(NamedTuple):
    at: int
    name: str
    modifiers: list[Modifier]
    angles: list[Expression]
    qubits: list[Expression]


class Directive(NamedTuple):
    """A "reset", "barrier", "delay" or "nop"."""

    at: int
    kind: str
    qubits: list[Expression]
    duration: Expression | None = None


class Block(NamedTuple):
    at: int
    body: list["Statement"]


class Box(NamedTuple):
    at: int
    duration: Expression | None
    body: list["Statement"]


class Pragma(NamedTuple):
    at: int
    start: int
    end: int
    """Its text lies between these two offsets."""


class If(NamedTuple):
    at: int
    condition: Expression
    then: list["Statement"]
    otherwise: list["Statement"]


class While(NamedTuple):
    at: int
    condition: Expression
    body: list["Statement"]


class For(NamedTuple):
    at: int
    variable: Declaration
    values: Expression | Range
    body: list["Statement"]
    assigned: set[str]
    """The names that the body may write to."""


class Switch(NamedTuple):
    at: int
    value: Expression
    cases: list[tuple[list[Expression], list["Statement"]]]
    default: list["Statement"]


class Jump(NamedTuple):
    """A "break", "continue", "return" or "end"."""

    at: int
    kind: str
    value: Expression | None = None


class GateDefinition(NamedTuple):
    at: int
    name: str
    angles: list[Name]
    qubits: list[Name]
    body: list["Statement"] | None
    """None for an opaque gate."""
    annotations: dict[str, list[str]]


class Subroutine(NamedTuple):
    at: int
    name: str
    parameters: list[Declaration]
    result: TypeName | None
    body: list["Statement"] | None
    """None for an `extern`."""
    assigned: set[str]
    annotations: dict[str, list[str]]


Statement = (
    Include
    | Declaration
    | Alias
    | Assignment
    | Evaluation
    | GateCall
    | Directive
    | Block
    | Box
    | Pragma
    | If
    | While
    | For
    | Switch
    | Jump
    | GateDefinition
    | Subroutine
)


def parts_of(root: object) -> Iterator[object]:
    """Walk every node and field within a node, or within a list of them."""
    pending: list[object] = [root]
    while pending:
        yield (node := pending.pop())
        if isinstance(node, tuple | list):
            pending += node


def spelled(node: Expression) -> str:
    """Quote the variable that an expression names or indexes, for use in a message."""
    while isinstance(node, Index):
        node = node.base
    return f"'{node.name}'" if isinstance(node, Name) else "this value"
