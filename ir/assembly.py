"""Parse and print the parts of an op's syntax that xDSL's `assembly_format` cannot express."""

from collections.abc import Sequence
from functools import cache
from typing import ClassVar, Self, TypeVar

from xdsl.dialects.builtin import (
    DenseArrayBase,
    DenseIntOrFPElementsAttr,
    IntegerAttr,
    IntegerType,
    SymbolRefAttr,
    i1,
    i32,
)
from xdsl.ir import Attribute, Operation, ParametrizedAttribute, SSAValue
from xdsl.irdl import IRDLOperation
from xdsl.parser import Parser, UnresolvedOperand
from xdsl.printer import Printer

from xquake.ir.traits import refuse

_Op = TypeVar("_Op", bound=IRDLOperation)
SEGMENTS = "operandSegmentSizes"
Properties = dict[str, Attribute]
Groups = Sequence[Sequence[UnresolvedOperand]]
SIGNATURE = "`:` functional-type(operands, results) attr-dict"
"""How most of CUDA-Q's assembly formats end."""


class FunctionalOp(IRDLOperation):
    """A subclass has the syntax `head : (operand types) -> result types {attributes}`."""

    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ()
    """The properties that the head spells out. Any other is printed among the attributes."""

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        """Fill in `properties`, and return the operands of each operand definition."""
        return [[parser.parse_unresolved_operand()]]

    def print_head(self, printer: Printer) -> None:
        print_operands(printer, self.operands, " ", "")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        properties: Properties = {}
        groups = cls.parse_head(parser, properties)
        parser.parse_punctuation(":")
        position = parser.pos
        signature = parser.parse_function_type()
        operands = [operand for group in groups for operand in group]
        if SEGMENTS in cls.get_irdl_definition().properties:
            properties[SEGMENTS] = segments(*map(len, groups))
        op = cls.create(
            operands=parser.resolve_operands(operands, signature.inputs.data, position),
            result_types=signature.outputs.data,
            properties=properties,
        )
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        self.print_head(printer)
        printer.print_string(" : ")
        printer.print_function_type(self.operand_types, self.result_types)
        print_attributes(printer, self, self.HEAD_PROPERTIES)


@cache
def segments(*sizes: int) -> DenseArrayBase:
    """Return the value of `operandSegmentSizes`, which ops of one shape share."""
    return DenseArrayBase.from_list(i32, sizes)


def bool_array(flags: Sequence[bool]) -> DenseArrayBase:
    return DenseArrayBase.from_list(i1, [int(flag) for flag in flags])


def integers(array: Attribute) -> tuple[int, ...]:
    """Return the elements of an `array<...>` of integers."""
    assert isinstance(array, DenseArrayBase)
    return tuple(int(value) for value in array.get_values())


def require_array(array: DenseArrayBase, element: Attribute, name: str) -> None:
    if array.elt_type != element:
        refuse(f"{name} must be an array<{element}>, not an array<{array.elt_type}>")


def elements_text(dense: DenseIntOrFPElementsAttr) -> str:
    """Return the text within `dense<...>`. In hexadecimal, MLIR packs eight `i1` to a byte."""
    text = str(dense).removeprefix("dense<").partition(">")[0]
    if dense.get_element_type() != i1 or not text.startswith('"'):
        return text
    packed = int("".join("01"[bool(byte)] for byte in reversed(dense.data.data)), 2)
    return '"0x' + packed.to_bytes((len(dense) + 7) // 8, "little").hex().upper() + '"'


def integer(attribute: Attribute) -> int:
    assert isinstance(attribute, IntegerAttr)
    return int(attribute.value.data)


def parse_arrow_types(parser: Parser) -> Sequence[Attribute]:
    """Parse `-> type` or `-> (types)`, if it is there."""
    if not parser.parse_optional_punctuation("->"):
        return ()
    types = parser.parse_optional_comma_separated_list(parser.Delimiter.PAREN, parser.parse_type)
    return [parser.parse_type()] if types is None else types


def parse_attributes(parser: Parser, op: _Op) -> _Op:
    """Parse MLIR's `attr-dict` into the attributes and properties of `op`, and return `op`."""
    own = op.get_irdl_definition().properties
    for name, attribute in parser.parse_optional_attr_dict().items():
        (op.properties if name in own else op.attributes)[name] = attribute
    return op


def print_attributes(printer: Printer, op: Operation, elided: Sequence[str] = ()) -> None:
    """Print MLIR's `attr-dict`, without the properties that the syntax has already shown."""
    hidden = SEGMENTS, *elided
    shown = {name: value for name, value in op.properties.items() if name not in hidden}
    printer.print_op_attributes(shown | op.attributes)


def parse_operands(parser: Parser) -> list[UnresolvedOperand]:
    """Parse a comma-separated list of operands, which may be empty."""
    found = parser.parse_optional_undelimited_comma_separated_list(
        parser.parse_optional_unresolved_operand, parser.parse_unresolved_operand
    )
    return found or []


def parse_enclosed_operands(parser: Parser, brackets: str) -> list[UnresolvedOperand]:
    """Parse operands within `brackets`, such as "()". The brackets may be left out altogether."""
    if not parser.parse_optional_characters(brackets[0]):
        return []
    operands = parse_operands(parser)
    parser.parse_characters(brackets[1])
    return operands


def parse_size_operand(parser: Parser, brackets: str) -> SSAValue | None:
    """Parse `%size : type` within `brackets`, if they come next."""
    if not parser.parse_optional_characters(brackets[0]):
        return None
    operand = parser.parse_unresolved_operand()
    parser.parse_punctuation(":")
    size = parser.resolve_operand(operand, parser.parse_type())
    parser.parse_characters(brackets[1])
    return size


def print_operands(printer: Printer, values: Sequence[SSAValue], before: str, after: str) -> None:
    """Print the operands between two strings, or nothing at all if there are none."""
    if values:
        printer.print_string(before)
        printer.print_list(values, printer.print_operand)
        printer.print_string(after)


def parse_index(parser: Parser, operands: list[UnresolvedOperand], dynamic: int, bits: int) -> int:
    """Parse an index of `bits` bits. An operand is added to `operands`, and gives `dynamic`."""
    if operand := parser.parse_optional_unresolved_operand():
        operands.append(operand)
        return dynamic
    position = parser.pos
    index = parser.parse_integer(allow_boolean=False, context_msg=" or an operand as the index")
    if not -(2 ** (bits - 1)) <= index < 2 ** (bits - 1):
        parser.raise_error(f"index {index} is out of range for {bits} bits", position)
    return index


def parse_indices(parser: Parser, type: IntegerType) -> DenseArrayBase:
    """Parse constant indices in square brackets."""

    def parse_constant() -> int:
        position, operands = parser.pos, list[UnresolvedOperand]()
        index = parse_index(parser, operands, 0, type.bitwidth)
        if operands:
            parser.raise_error("this index must be a constant", position)
        return index

    indices = parser.parse_comma_separated_list(parser.Delimiter.SQUARE, parse_constant)
    return DenseArrayBase.from_list(type, indices)


def print_index(printer: Printer, index: int | SSAValue) -> None:
    if isinstance(index, int):
        printer.print_int(index)
    else:
        printer.print_operand(index)


def parse_stripped_type(parser: Parser, cls: type[ParametrizedAttribute]) -> Attribute:
    """Parse a type, or only its parameters, `<2>`, as MLIR writes where only `cls` can stand."""
    return parser.parse_optional_type() or cls.new(cls.parse_parameters(parser))


def parse_symbol(parser: Parser) -> SymbolRefAttr:
    return SymbolRefAttr(parser.parse_symbol_name())


def parse_adjoint(parser: Parser) -> bool:
    """Parse an optional `<adj>`, and return whether it is there."""
    if not parser.parse_optional_punctuation("<"):
        return False
    parser.parse_keyword("adj")
    parser.parse_punctuation(">")
    return True


def parse_controls(parser: Parser) -> tuple[list[UnresolvedOperand], list[bool] | None]:
    """Parse an optional `[%a, %b neg [true, false]]` into the controls and their flags, if any."""
    if not parser.parse_optional_punctuation("["):
        return [], None
    controls, flags = parse_operands(parser), None
    if parser.parse_optional_keyword("neg"):
        flags = parser.parse_comma_separated_list(parser.Delimiter.SQUARE, parser.parse_boolean)
    parser.parse_punctuation("]")
    return controls, flags


def print_controls(
    printer: Printer, controls: Sequence[SSAValue], flags: Sequence[bool] | None
) -> None:
    words = ", ".join(str(flag).lower() for flag in flags or ())
    print_operands(printer, controls, " [", "]" if flags is None else f" neg [{words}]]")
