"""Undefined values, and conversions between types."""

from typing import ClassVar

from xdsl.dialects.builtin import UnitAttr
from xdsl.ir import Attribute, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    irdl_op_definition,
    operand_def,
    opt_prop_def,
    result_def,
    traits_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import Pure

from xquake.dialects.syntax import FunctionalOp, Groups, Properties, print_operands


class _PlaceholderOp(IRDLOperation):
    result = result_def()
    traits = traits_def(Pure())
    assembly_format = "type($result) attr-dict"

    def __init__(self, type: Attribute) -> None:
        super().__init__(result_types=[type])


@irdl_op_definition
class UndefOp(_PlaceholderOp):
    """A value that does not matter. A number counts as zero wherever xquake evaluates it."""

    name = "cc.undef"


@irdl_op_definition
class PoisonOp(_PlaceholderOp):
    """A value that must not be used."""

    name = "cc.poison"


@irdl_op_definition
class CastOp(FunctionalOp):
    """Converts a number, as `signed` or `unsigned`; with neither, truncates or keeps the bits."""

    name = "cc.cast"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("sint", "zint")
    value = operand_def()
    sint = opt_prop_def(UnitAttr)
    zint = opt_prop_def(UnitAttr)
    result = result_def()
    traits = traits_def(Pure())

    def __init__(self, value: SSAValue, type: Attribute, signed: bool | None = None) -> None:
        flags = {} if signed is None else {"sint" if signed else "zint": UnitAttr()}
        super().__init__(operands=[value], result_types=[type], properties=flags)

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        if parser.parse_optional_keyword("signed"):
            properties["sint"] = UnitAttr()
        elif parser.parse_optional_keyword("unsigned"):
            properties["zint"] = UnitAttr()
        return [[parser.parse_unresolved_operand()]]

    def print_head(self, printer: Printer) -> None:
        keyword = " signed " if self.sint else " unsigned " if self.zint else " "
        print_operands(printer, [self.value], keyword, "")
