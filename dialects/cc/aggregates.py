"""Define the ops that build and take apart structs and arrays as SSA values."""

from collections.abc import Sequence
from typing import ClassVar

from xdsl.dialects.builtin import (
    ArrayAttr,
    ComplexType,
    DenseArrayBase,
    FloatAttr,
    IntegerAttr,
    IntegerType,
    f64,
    i32,
    i64,
)
from xdsl.ir import Attribute, SSAValue
from xdsl.irdl import IRDLOperation, operand_def, prop_def, result_def, traits_def, var_operand_def
from xdsl.parser import Parser, UnresolvedOperand
from xdsl.printer import Printer
from xdsl.traits import NoMemoryEffect, Pure

from xquake.dialects.cc.types import ArrayType, StructType, member_type
from xquake.ir.assembly import (
    FunctionalOp,
    Groups,
    Properties,
    integers,
    parse_index,
    parse_indices,
    print_index,
    print_operands,
    require_array,
)
from xquake.ir.definition import op_definition
from xquake.ir.effects import SpeculatableUnlessItMayFail
from xquake.ir.traits import refuse, require
from xquake.support.diagnostics import count

_DYNAMIC = -(2**31)


def checked_member(
    type: Attribute, indices: Sequence[int | SSAValue], is_address: bool = False
) -> Attribute:
    """Return the type at the end of a path of indices, and refuse an index that is out of bounds.

    An address may be in an array of unknown size, or just past the end of one.
    """
    for step in indices:
        index = step if isinstance(step, int) else None
        if isinstance(type, ComplexType):
            is_part = index in (0, 1) or (index is None and is_address)
            require(is_part, "the index into a complex number must be 0 or 1")
        elif isinstance(type, ArrayType):
            if (size := type.size) is None:
                require(is_address, "the array must have a known size")
            elif index is not None and not 0 <= index < size + is_address:
                refuse(f"index {index} is out of range for an array of {count(size, 'element')}")
        type = member_type(type, index)
    return type


def _are_alike(a: Attribute, b: Attribute) -> bool:
    """Equal, but for the names and recorded sizes of structs."""
    if not (isinstance(a, StructType) and isinstance(b, StructType)):
        return a == b
    same_form = a.packed == b.packed and len(a.members) == len(b.members)
    return same_form and all(map(_are_alike, a.members, b.members))


def _require_alike(found: Attribute, expected: Attribute, what: str) -> None:
    if not _are_alike(found, expected):
        refuse(f"{what} must have the type {expected}, not {found}")


class IndexedOp(FunctionalOp):
    """This base class gives an op the syntax `%base[1, %i]`, with constant and dynamic indices."""

    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("rawConstantIndices",)
    base = operand_def()
    dynamic_indices = var_operand_def(IntegerType)
    raw_indices = prop_def(DenseArrayBase, prop_name="rawConstantIndices")
    result = result_def()
    traits = traits_def(NoMemoryEffect())

    def __init__(self, base: SSAValue, indices: Sequence[int | SSAValue], type: Attribute) -> None:
        raw = [index if isinstance(index, int) else _DYNAMIC for index in indices]
        super().__init__(
            operands=[base, [index for index in indices if not isinstance(index, int)]],
            result_types=[type],
            properties={"rawConstantIndices": DenseArrayBase.from_list(i32, raw)},
        )

    @property
    def indices(self) -> list[int | SSAValue]:
        dynamic = iter(self.dynamic_indices)
        return [next(dynamic) if raw == _DYNAMIC else raw for raw in integers(self.raw_indices)]

    def verify_(self) -> None:
        require_array(self.raw_indices, i32, "rawConstantIndices")
        holes = integers(self.raw_indices).count(_DYNAMIC)
        require(holes == len(self.dynamic_indices), "there must be an operand for each open index")

    @staticmethod
    def walk_type(type: Attribute, indices: Sequence[int | SSAValue]) -> Attribute:
        """Return the type at the end of a path into `type`."""
        for index in indices:
            type = member_type(type, index if isinstance(index, int) else None)
        return type

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        base = parser.parse_unresolved_operand()
        dynamic: list[UnresolvedOperand] = []
        raw = parser.parse_comma_separated_list(
            parser.Delimiter.SQUARE, lambda: parse_index(parser, dynamic, _DYNAMIC, 32)
        )
        properties["rawConstantIndices"] = DenseArrayBase.from_list(i32, raw)
        return [base], dynamic

    def print_head(self, printer: Printer) -> None:
        print_operands(printer, [self.base], " ", "[")
        printer.print_list(self.indices, lambda index: print_index(printer, index))
        printer.print_string("]")


@op_definition
class ExtractValueOp(IndexedOp):
    """Extracts a member of an array, struct or complex number."""

    name = "cc.extract_value"
    traits = traits_def(NoMemoryEffect(), SpeculatableUnlessItMayFail())

    def __init__(self, base: SSAValue, indices: Sequence[int | SSAValue]) -> None:
        super().__init__(base, indices, self.walk_type(base.type, indices))

    def verify_(self) -> None:
        super().verify_()
        _require_alike(self.result.type, checked_member(self.base.type, self.indices), "the result")

    def may_fail(self) -> bool:
        return bool(self.dynamic_indices)


@op_definition
class InsertValueOp(FunctionalOp):
    """Copies an array, struct or complex number, and replaces one member of the copy."""

    name = "cc.insert_value"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("position",)
    container = operand_def()
    value = operand_def()
    position = prop_def(DenseArrayBase)
    result = result_def()
    traits = traits_def(Pure())

    def __init__(self, container: SSAValue, indices: Sequence[int], value: SSAValue) -> None:
        super().__init__(
            operands=[container, value],
            result_types=[container.type],
            properties={"position": DenseArrayBase.from_list(i64, indices)},
        )

    @property
    def indices(self) -> tuple[int, ...]:
        return integers(self.position)

    def verify_(self) -> None:
        require_array(self.position, i64, "position")
        container = self.container.type
        _require_alike(self.result.type, container, "the result")
        _require_alike(self.value.type, checked_member(container, self.indices), "the value")

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        container = parser.parse_unresolved_operand()
        properties["position"] = parse_indices(parser, i64)
        parser.parse_punctuation(",")
        return [container], [parser.parse_unresolved_operand()]

    def print_head(self, printer: Printer) -> None:
        print_operands(printer, [self.container], " ", f"{list(self.indices)},")
        print_operands(printer, [self.value], " ", "")


@op_definition
class ConstantArrayOp(IRDLOperation):
    """Creates an array of constants: numbers, strings, or arrays of them."""

    name = "cc.const_array"
    values = prop_def(ArrayAttr, prop_name="constantValues")
    result = result_def(ArrayType)
    traits = traits_def(Pure())
    assembly_format = "$constantValues `:` type($result) attr-dict"

    def __init__(self, values: Sequence[Attribute], type: ArrayType) -> None:
        super().__init__(properties={"constantValues": ArrayAttr(values)}, result_types=[type])

    @property
    def elements(self) -> ArrayAttr[Attribute]:
        """The constants that `values` stand for; see `as_constant`."""
        return ArrayAttr(as_constant(value, self.result.type.element_type) for value in self.values)


def as_constant(value: Attribute, type: Attribute) -> Attribute:
    """Return the constant of `type` that an entry of a `cc.const_array` stands for.

    CUDA-Q prints a NaN or an infinity of `f64` as an integer with the same bits, which is at least
    2**52 in size. A smaller integer stands for its value.
    """
    if isinstance(value, ArrayAttr) and (element := getattr(type, "element_type", None)):
        return ArrayAttr(as_constant(item, element) for item in value)
    if isinstance(value, IntegerAttr) and value.type == i64 and type == f64:
        number = value.value.data
        (same_bits,) = f64.unpack(i64.pack([number]), 1)
        return FloatAttr(same_bits if abs(number) >> 52 else number, f64)
    return value
