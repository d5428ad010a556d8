"""Define the ops of `arith` that xDSL lacks."""

from xdsl.dialects.arith import FloatingPointLikeBinaryOperation
from xdsl.dialects.builtin import IndexType, IntegerType
from xdsl.irdl import IRDLOperation, operand_def, result_def, traits_def
from xdsl.traits import Pure

from xquake.ir.definition import op_definition
from xquake.ir.traits import any_of, require


@op_definition
class RemfOp(FloatingPointLikeBinaryOperation):
    """Computes the remainder of a division of floats, with the sign of the dividend."""

    name = "arith.remf"
    traits = traits_def(Pure())


@op_definition
class IndexCastUIOp(IRDLOperation):
    """Converts between an index and an integer, as unsigned."""

    name = "arith.index_castui"
    input = operand_def(any_of(IntegerType | IndexType))
    result = result_def(any_of(IntegerType | IndexType))
    traits = traits_def(Pure())
    assembly_format = "$input attr-dict `:` type($input) `to` type($result)"

    def verify_(self) -> None:
        are_indices = [isinstance(value.type, IndexType) for value in (self.input, self.result)]
        require(sum(are_indices) == 1, "exactly one of the two types must be index")
