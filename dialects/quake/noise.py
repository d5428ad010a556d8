"""Define the op that applies a noise channel, which only a simulator can run."""

from typing import ClassVar

from xdsl.dialects.builtin import AnyFloat, FlatSymbolRefAttrConstr, f64, i64
from xdsl.irdl import (
    AttrSizedOperandSegments,
    opt_operand_def,
    opt_prop_def,
    traits_def,
    var_operand_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import MemoryReadEffect

from xquake.dialects.cc.types import PointerType, SequenceType
from xquake.dialects.quake.types import RefType, VeqType
from xquake.ir.assembly import (
    FunctionalOp,
    Groups,
    Properties,
    parse_enclosed_operands,
    parse_operands,
    parse_symbol,
    print_operands,
)
from xquake.ir.definition import op_definition
from xquake.ir.effects import ActsOnQubits
from xquake.ir.traits import any_of, refuse, require


@op_definition
class ApplyNoiseOp(FunctionalOp):
    """Applies the channel that a function or key names, with parameters by address or listed."""

    name = "quake.apply_noise"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("noise_func",)
    noise_func = opt_prop_def(FlatSymbolRefAttrConstr)
    key = opt_operand_def(i64)
    parameters = var_operand_def()
    qubits = var_operand_def(any_of(RefType | VeqType))
    traits = traits_def(MemoryReadEffect(), ActsOnQubits())
    irdl_options = (AttrSizedOperandSegments(as_property=True),)

    def verify_(self) -> None:
        named = self.noise_func is not None
        require(named == (self.key is None), "the channel needs either a function or a key")
        require(self.qubits, "there must be at least one qubit")
        for type in (parameter.type for parameter in self.parameters):
            if isinstance(type, PointerType):
                is_proper = isinstance(type.element_type, AnyFloat)
            else:
                is_proper = len(self.parameters) > 1 or type == SequenceType(f64)
            if not is_proper:
                refuse(f"a parameter is the address of a float or a list of f64, not {type}")

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        if not (key := parser.parse_optional_unresolved_operand()):
            properties["noise_func"] = parse_symbol(parser)
        return [key] if key else [], parse_enclosed_operands(parser, "()"), parse_operands(parser)

    def print_head(self, printer: Printer) -> None:
        if self.key is None:
            printer.print_string(f" {self.noise_func}")
        else:
            print_operands(printer, [self.key], " ", "")
        printer.print_operands(self.parameters)
        print_operands(printer, self.qubits, " ", "")
