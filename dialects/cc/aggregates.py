"""Structs and arrays as values."""

from collections.abc import Sequence
from typing import ClassVar

from xdsl.dialects.builtin import ArrayAttr, DenseArrayBase, IntegerType, i32, i64
from xdsl.ir import Attribute, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    irdl_op_definition,
    operand_def,
    prop_def,
    result_def,
    traits_def,
    var_operand_def,
)
from xdsl.parser import Parser, UnresolvedOperand
from xdsl.printer import Printer
from xdsl.traits import Pure

from xquake.dialects.cc.types import ArrayType, member_type
from xquake.dialects.syntax import (
    FunctionalOp,
    Groups,
    Properties,
    integers,
    parse_index,
    print_index,
    print_operands,
)

_DYNAMIC = -(2**31)


class IndexedOp(FunctionalOp):
    """Reads `%base[1, %i]`: a path of constant and dynamic indices."""

    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("rawConstantIndices",)
    base = operand_def()
    dynamic_indices = var_operand_def(IntegerType)
    raw_indices = prop_def(DenseArrayBase, prop_name="rawConstantIndices")
    result = result_def()
    traits = traits_def(Pure())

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

    @staticmethod
    def walk_type(type: Attribute, indices: Sequence[int | SSAValue]) -> Attribute:
        """The type at the end of a path into `type`."""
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


@irdl_op_definition
class ExtractValueOp(IndexedOp):
    """A member of an array, struct or complex number."""

    name = "cc.extract_value"

    def __init__(self, base: SSAValue, indices: Sequence[int | SSAValue]) -> None:
        super().__init__(base, indices, self.walk_type(base.type, indices))

    def verify_(self) -> None:
        self.walk_type(self.base.type, self.indices)


@irdl_op_definition
class InsertValueOp(FunctionalOp):
    """A copy of an array, struct or complex number with one member replaced."""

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
        IndexedOp.walk_type(self.container.type, self.indices)

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        container = parser.parse_unresolved_operand()
        indices = parser.parse_comma_separated_list(parser.Delimiter.SQUARE, parser.parse_integer)
        properties["position"] = DenseArrayBase.from_list(i64, indices)
        parser.parse_punctuation(",")
        return [container], [parser.parse_unresolved_operand()]

    def print_head(self, printer: Printer) -> None:
        print_operands(printer, [self.container], " ", f"{list(self.indices)},")
        print_operands(printer, [self.value], " ", "")


@irdl_op_definition
class ConstantArrayOp(IRDLOperation):
    """An array of constants: numbers, strings, or arrays of them."""

    name = "cc.const_array"
    values = prop_def(ArrayAttr, prop_name="constantValues")
    result = result_def(ArrayType)
    traits = traits_def(Pure())
    assembly_format = "$constantValues `:` type($result) attr-dict"

    def __init__(self, values: Sequence[Attribute], type: ArrayType) -> None:
        super().__init__(properties={"constantValues": ArrayAttr(values)}, result_types=[type])
