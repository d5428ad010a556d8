"""`qec` is CUDA-Q's dialect for error correction: it declares the parities that a decoder reads."""

from typing import Self

from xdsl.dialects.builtin import I64, IntegerAttr
from xdsl.ir import Dialect
from xdsl.irdl import (
    IRDLOperation,
    base,
    eq,
    operand_def,
    opt_prop_def,
    traits_def,
    var_operand_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import MemoryReadEffect

from xquake.dialects.cc.types import MeasureHandleType, SequenceType, measure_handle
from xquake.ir.assembly import parse_operands, parse_stripped_type, print_operands
from xquake.ir.definition import op_definition
from xquake.ir.effects import WritesOutput

_OUTCOMES = SequenceType(measure_handle)
_OUTCOME_OR_LIST = base(MeasureHandleType) | eq(_OUTCOMES)


@op_definition
class DetectorOp(IRDLOperation):
    """Declares that the parity of some outcomes is fixed unless an error has occurred."""

    name = "qec.detector"
    measurements = var_operand_def(_OUTCOME_OR_LIST)
    traits = traits_def(MemoryReadEffect(), WritesOutput())
    assembly_format = "$measurements `:` type($measurements) attr-dict"


@op_definition
class PairDetectorsOp(IRDLOperation):
    """Declares a detector for each pair of outcomes at the same position in two rounds."""

    name = "qec.pair_detectors"
    previous = operand_def(_OUTCOMES)
    current = operand_def(_OUTCOMES)
    traits = traits_def(MemoryReadEffect(), WritesOutput())

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        operands = parse_operands(parser)
        parser.parse_punctuation(":")
        position = parser.pos
        types = parser.parse_comma_separated_list(
            parser.Delimiter.NONE, lambda: parse_stripped_type(parser, SequenceType)
        )
        values = parser.resolve_operands(operands, types, position)
        return cls.create(operands=values, attributes=parser.parse_optional_attr_dict())

    def print(self, printer: Printer) -> None:
        print_operands(printer, self.operands, " ", f" : {_OUTCOMES}, {_OUTCOMES}")
        printer.print_op_attributes(self.attributes)


@op_definition
class ObservableOp(IRDLOperation):
    """Adds the parity of some outcomes to a logical observable, by default number 0."""

    name = "qec.observable"
    measurements = var_operand_def(_OUTCOME_OR_LIST)
    index = opt_prop_def(IntegerAttr[I64], prop_name="observableIndex")
    traits = traits_def(MemoryReadEffect(), WritesOutput())
    assembly_format = "$measurements (`index` $observableIndex^)? `:` type($measurements) attr-dict"


Qec = Dialect("qec", [DetectorOp, PairDetectorsOp, ObservableOp])
