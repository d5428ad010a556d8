"""Define the ops that create undefined values and convert between types."""

from typing import ClassVar

from xdsl.dialects.builtin import (
    AnyFloat,
    ComplexType,
    FunctionType,
    IntegerType,
    NoneType,
    UnitAttr,
    i8,
)
from xdsl.ir import Attribute, Operation, SSAValue
from xdsl.irdl import IRDLOperation, operand_def, opt_prop_def, result_def, traits_def
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import AlwaysSpeculatable, NoMemoryEffect

from xquake.dialects.cc.types import (
    IndirectCallableType,
    MeasureHandleType,
    PointerType,
    is_pointer,
)
from xquake.dialects.scalars import can_be_undefined
from xquake.ir.assembly import FunctionalOp, Groups, Properties, print_operands
from xquake.ir.definition import op_definition
from xquake.ir.effects import AllocatesResult, SpeculatableUnlessItMayFail
from xquake.ir.traits import is_linear, refuse, require

_Number = IntegerType | AnyFloat
_SIGN = "'signed' or 'unsigned'"


class _AllocatesIfLinear(AllocatesResult):
    """A wire has one use, so two placeholders for wires must not merge."""

    @classmethod
    def allocates(cls, op: Operation) -> bool:
        return is_linear(op.results[0].type)


class _PlaceholderOp(IRDLOperation):
    result = result_def()
    traits = traits_def(_AllocatesIfLinear(), AlwaysSpeculatable())
    assembly_format = "type($result) attr-dict"

    def __init__(self, type: Attribute) -> None:
        super().__init__(result_types=[type])


@op_definition
class UndefOp(_PlaceholderOp):
    """Creates a value that does not matter. Wherever xquake evaluates such a number, it is zero."""

    name = "cc.undef"


@op_definition
class PoisonOp(_PlaceholderOp):
    """Creates a value that must not be used."""

    name = "cc.poison"


@op_definition
class CastOp(FunctionalOp):
    """Converts a value. A number converts as `signed` or `unsigned`, or else keeps its low bits."""

    name = "cc.cast"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("sint", "zint")
    value = operand_def()
    sint = opt_prop_def(UnitAttr)
    zint = opt_prop_def(UnitAttr)
    result = result_def()
    traits = traits_def(NoMemoryEffect(), SpeculatableUnlessItMayFail())

    def __init__(self, value: SSAValue, type: Attribute, signed: bool | None = None) -> None:
        flags = {} if signed is None else {"sint" if signed else "zint": UnitAttr()}
        super().__init__(operands=[value], result_types=[type], properties=flags)

    def verify_(self) -> None:
        source, target = self.value.type, self.result.type
        require(not (self.sint and self.zint), "a cast is signed or unsigned, not both")
        has_sign = bool(self.sint or self.zint)
        if isinstance(source, _Number) and isinstance(target, _Number):
            _verify_number_cast(source, target, has_sign)
        elif not _is_reinterpretation(source, target):
            refuse(f"there is no cast from {source} to {target}")
        else:
            require(not has_sign, f"{_SIGN} applies only to casts between integers and numbers")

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

    def may_fail(self) -> bool:
        return bool(self.sint or self.zint) and can_be_undefined(self)


def _verify_number_cast(source: _Number, target: _Number, has_sign: bool) -> None:
    growth = target.bitwidth - source.bitwidth
    if isinstance(source, IntegerType) and isinstance(target, IntegerType):
        require(has_sign or growth <= 0, f"widening an integer needs {_SIGN}")
        require(not has_sign or growth >= 0, f"narrowing an integer takes no {_SIGN}")
    elif isinstance(source, IntegerType) or isinstance(target, IntegerType):
        require(has_sign or not growth, f"without {_SIGN} the bits are kept, so widths must agree")
    else:
        require(not has_sign, f"a cast between floats takes no {_SIGN}")


def _is_reinterpretation(source: Attribute, target: Attribute) -> bool:
    """Whether a cast exists, where one side at least is no integer or float."""
    if isinstance(source, IntegerType):
        return isinstance(target, IndirectCallableType | MeasureHandleType | PointerType)
    if isinstance(target, IntegerType):
        return isinstance(source, MeasureHandleType | PointerType)
    if isinstance(source, ComplexType) and isinstance(target, ComplexType):
        return all(isinstance(type.element_type, AnyFloat) for type in (source, target))
    if isinstance(source, FunctionType):
        addresses = PointerType(i8), PointerType(NoneType())
        return isinstance(target, IndirectCallableType) or target in addresses
    return is_pointer(source)
