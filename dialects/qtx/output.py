"""Define the op that lists a kernel's output, so that reordering measurements cannot permute it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

from xdsl.dialects.builtin import AnyFloatConstr, IntegerType, i1
from xdsl.ir import Data, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    base,
    irdl_attr_definition,
    prop_def,
    traits_def,
    var_operand_def,
)
from xdsl.parser import AttrParser, Parser
from xdsl.printer import Printer

from xquake.ir.definition import op_definition
from xquake.ir.effects import WritesOutput
from xquake.ir.traits import require


class Output(NamedTuple):
    """A kernel's output is a tree, and each node is a "scalar", a "list" or a "tuple"."""

    kind: str = "scalar"
    members: tuple["Output", ...] = ()
    name: str | None = None
    """The register or variable of the source, if there is one."""
    value: Any = None
    """What a scalar holds."""

    def scalars(self) -> Iterator[Any]:
        if self.kind == "scalar":
            yield self.value
        for member in self.members:
            yield from member.scalars()

    def map(self, function: Callable[[Any], Any]) -> "Output":
        """Return the same tree, with `function` applied to the scalars in order."""
        if self.kind == "scalar":
            return Output("scalar", (), self.name, function(self.value))
        return Output(self.kind, tuple([m.map(function) for m in self.members]), self.name)


def _parse_tree(parser: AttrParser, parse_scalar: Callable[[], object]) -> Output:
    name = parser.parse_optional_str_literal()
    if name is not None:
        parser.parse_punctuation("=")
    for kind, delimiter in (("list", parser.Delimiter.SQUARE), ("tuple", parser.Delimiter.PAREN)):
        members = parser.parse_optional_comma_separated_list(
            delimiter, lambda: _parse_tree(parser, parse_scalar)
        )
        if members is not None:
            return Output(kind, tuple(members), name)
    return Output("scalar", (), name, parse_scalar())


def _print_tree(printer: Printer, tree: Output, print_scalar: Callable[[Any], None]) -> None:
    if tree.name is not None:
        printer.print_string_literal(tree.name)
        printer.print_string(" = ")
    if tree.kind == "scalar":
        print_scalar(tree.value)
        return
    with printer.in_square_brackets() if tree.kind == "list" else printer.in_parens():
        printer.print_list(tree.members, lambda member: _print_tree(printer, member, print_scalar))


@irdl_attr_definition
class ShapeAttr(Data[Output]):
    """The nesting of an output, as the generic syntax shows it: `#qtx.shape<("c" = [?, ?], ?)>`."""

    name = "qtx.shape"

    @classmethod
    def parse_parameter(cls, parser: AttrParser) -> Output:
        with parser.in_angle_brackets():
            return _parse_tree(parser, lambda: parser.parse_punctuation("?")).map(lambda _: None)

    def print_parameter(self, printer: Printer) -> None:
        with printer.in_angle_brackets():
            _print_tree(printer, self.data, lambda _: printer.print_string("?"))


@op_definition
class OutputOp(IRDLOperation):
    """Reports the whole output of a static kernel: `qtx.output ("c" = [%0, %1], %2 : i64)`.

    Square brackets make a list and parentheses a tuple. A value without a type is an i1.
    """

    name = "qtx.output"
    shape = prop_def(ShapeAttr)
    values = var_operand_def(base(IntegerType) | AnyFloatConstr)
    traits = traits_def(WritesOutput())

    def __init__(self, tree: Output) -> None:
        """Each scalar of `tree` holds an SSA value."""
        values: Sequence[SSAValue] = list(tree.scalars())
        shape = ShapeAttr(tree.map(lambda _: None))
        super().__init__(operands=[values], properties={"shape": shape})

    @property
    def tree(self) -> Output:
        """The output, with an operand in each scalar."""
        values = iter(self.operands)
        return self.shape.data.map(lambda _: next(values))

    def verify_(self) -> None:
        scalars = sum(1 for _ in self.shape.data.scalars())
        require(scalars == len(self.operands), "the shape must have one place for each value")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        def scalar() -> SSAValue:
            operand = parser.parse_unresolved_operand()
            type = parser.parse_type() if parser.parse_optional_punctuation(":") else i1
            return parser.resolve_operand(operand, type)

        op = cls(_parse_tree(parser, scalar))
        op.attributes |= parser.parse_optional_attr_dict()
        return op

    def print(self, printer: Printer) -> None:
        def scalar(value: SSAValue) -> None:
            printer.print_operand(value)
            if value.type != i1:
                printer.print_string(f" : {value.type}")

        printer.print_string(" ")
        _print_tree(printer, self.tree, scalar)
        printer.print_op_attributes(self.attributes)
