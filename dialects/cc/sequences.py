"""Define the ops on lists and strings."""

from xdsl.dialects.builtin import IntegerType, NoneType, StringAttr, i8, i64
from xdsl.ir import Attribute, SSAValue
from xdsl.irdl import IRDLOperation, operand_def, opt_operand_def, prop_def, result_def, traits_def
from xdsl.traits import NoMemoryEffect, Pure

from xquake.dialects.cc.types import (
    ArrayType,
    PointerType,
    SequenceType,
    SpanType,
    is_pointer,
    pointee,
)
from xquake.ir.definition import op_definition
from xquake.ir.effects import AllocatesResult
from xquake.ir.traits import any_of, refuse, require


@op_definition
class SequenceInitOp(IRDLOperation):
    """Views existing memory as a list or string. The length defaults to that of the array."""

    name = "cc.sequence_init"
    buffer = operand_def()
    length = opt_operand_def(IntegerType)
    result = result_def(any_of(SpanType))
    traits = traits_def(NoMemoryEffect())
    assembly_format = "$buffer (`,` $length^)? `:` functional-type(operands, results) attr-dict"

    def __init__(self, buffer: SSAValue, length: SSAValue | None, type: Attribute) -> None:
        super().__init__(operands=[buffer, length], result_types=[type])

    def verify_(self) -> None:
        require(isinstance(self.buffer.type, PointerType), "the buffer must be a !cc.ptr")
        assert isinstance(self.result.type, SpanType)
        element, expected = pointee(self.buffer.type), self.result.type.element_type
        if isinstance(element, ArrayType):
            is_sized = element.size is not None or self.length is not None
            require(is_sized, "an array of unknown size needs a length")
            element = element.element_type
        if element not in (expected, i8, NoneType()):
            refuse(f"the buffer holds {element}, but the list holds {expected}")


@op_definition
class SequenceDataOp(IRDLOperation):
    """Returns the address of the elements of a list or string."""

    name = "cc.sequence_data"
    sequence = operand_def(any_of(SpanType))
    result = result_def()
    traits = traits_def(Pure())
    assembly_format = "$sequence `:` functional-type(operands, results) attr-dict"

    def __init__(self, sequence: SSAValue) -> None:
        assert isinstance(sequence.type, SpanType)
        type = PointerType(ArrayType(sequence.type.element_type))
        super().__init__(operands=[sequence], result_types=[type])

    def verify_(self) -> None:
        require(is_pointer(self.result.type), "the result must be a pointer")


@op_definition
class SequenceSizeOp(IRDLOperation):
    """Returns the length of a list or string."""

    name = "cc.sequence_size"
    sequence = operand_def(any_of(SpanType))
    result = result_def(IntegerType)
    traits = traits_def(Pure())
    assembly_format = "$sequence `:` functional-type(operands, results) attr-dict"

    def __init__(self, sequence: SSAValue) -> None:
        super().__init__(operands=[sequence], result_types=[i64])


@op_definition
class StringLiteralOp(IRDLOperation):
    """Returns the address of a constant string, which ends in a zero byte."""

    name = "cc.string_literal"
    text = prop_def(StringAttr, prop_name="stringLiteral")
    result = result_def(PointerType)
    traits = traits_def(Pure())
    assembly_format = "$stringLiteral `:` type($result) attr-dict"

    def __init__(self, text: str) -> None:
        type = PointerType(ArrayType(i8, len(text.encode()) + 1))
        super().__init__(properties={"stringLiteral": StringAttr(text)}, result_types=[type])


@op_definition
class ReifySpanOp(IRDLOperation):
    """Copies a constant array into a list in memory. Nested arrays become nested lists."""

    name = "cc.reify_span"
    elements = operand_def(ArrayType)
    result = result_def(SequenceType)
    traits = traits_def(AllocatesResult())
    assembly_format = "$elements `:` functional-type(operands, results) attr-dict"

    def __init__(self, elements: SSAValue, type: SequenceType) -> None:
        super().__init__(operands=[elements], result_types=[type])

    def verify_(self) -> None:
        array: Attribute = self.elements.type
        span: Attribute = self.result.type
        while isinstance(array, ArrayType) and isinstance(span, SpanType):
            array, span = array.element_type, span.element_type
        is_level = not isinstance(array, ArrayType) and not isinstance(span, SpanType)
        require(is_level, "the array and the list must be nested equally deep")
