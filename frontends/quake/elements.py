"""Parse `dense<...>` and `sparse<...>`, including floats that are written as their bits."""

import re
from math import prod
from typing import Any

from xdsl.dialects.builtin import (
    AnyFloat,
    BytesAttr,
    ComplexType,
    DenseIntOrFPElementsAttr,
    IntegerAttr,
    TensorType,
    i1,
)
from xdsl.ir import Attribute
from xdsl.utils.lexer import Span
from xdsl.utils.mlir_lexer import MLIRTokenKind

from xquake.frontends.quake.attributes import AttributeParser
from xquake.ir.fast import TensorLiteralElement
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded, limits


class ElementsParser(AttributeParser):
    def parse_optional_builtin_parametrized_attr(self) -> Attribute | None:
        if self.parse_optional_keyword("sparse"):
            return self._parse_sparse()
        return super().parse_optional_builtin_parametrized_attr()

    def parse_tensor_literal(self) -> tuple[list[TensorLiteralElement], list[int]]:
        return self.nested(super().parse_tensor_literal, "this list")

    def parse_optional_complex(self) -> Any:
        """Either part may be hexadecimal, which xDSL takes for an integer."""
        start = self.pos
        if not self.parse_optional_punctuation("("):
            return None
        real, _ = self.parse_bool_int_or_float()
        self.parse_punctuation(",")
        imaginary, _ = self.parse_bool_int_or_float()
        self.parse_punctuation(")")
        return (real, imaginary), Span(start, self.tokens.previous_end, self.tokens.input)

    def parse_builtin_dense_attr(self) -> DenseIntOrFPElementsAttr:
        with self.in_angle_brackets():
            start = self.pos
            self._skip_elements()
        self.parse_punctuation(":")
        return self._elements_at(start, self.parse_dense_literal_type())

    def _parse_sparse(self) -> Attribute:
        from xquake.dialects.extensions.sparse import SparseElementsAttr

        start = self.pos
        self.parse_punctuation("<")
        literals: list[TensorLiteralElement] = []
        shape = [0]
        if self.current_token.kind is not MLIRTokenKind.GREATER:
            literals, shape = self.parse_tensor_literal()
            self.parse_punctuation(",")
        values_start = self.pos
        self._skip_elements()
        self.parse_punctuation(">")
        self.parse_punctuation(":")
        type = self.parse_dense_literal_type()
        entries, rank = shape[0] if shape else 1, type.get_num_dims()
        indices = [literal.to_int(self) for literal in literals] * (1 if shape else rank)
        if len(indices) != entries * rank:
            self.fail(f"each entry needs one index for each of {count(rank, 'dimension')}", start)
        values = self._elements_at(values_start, TensorType(type.element_type, [entries]))
        return SparseElementsAttr(indices, values, type)

    def _skip_elements(self) -> None:
        """Their type comes after them."""
        end = self.source.text.find(">", self.pos)
        self.resume_from(end if end >= 0 else len(self.source.text))

    def _elements_at(self, start: int, type: Any) -> DenseIntOrFPElementsAttr:
        element, shape = type.element_type, list(type.get_shape())
        if prod(shape) * element.compile_time_size > limits().bytes:
            raise exceeded("bytes", "this constant", self.source.locate(start))
        resume = self.tokens.previous_end
        self.resume_from(start)
        if self.current_token.kind in (MLIRTokenKind.STRING_LIT, MLIRTokenKind.GREATER):
            data = self._raw_elements(self.parse_optional_str_literal() or "0x", type, start)
        else:
            literals, written = self.parse_tensor_literal()
            if written not in ([], shape):
                self.fail(f"the elements have the shape {written}, but the type has {shape}", start)
            values = [self._element(literal, element) for literal in literals]
            data = element.pack(values) * (1 if written else prod(shape))
        self.parse_punctuation(">")
        self.resume_from(resume)
        return DenseIntOrFPElementsAttr(type, BytesAttr(data))

    def _raw_elements(self, digits: str, type: Any, position: int) -> bytes:
        size, length = type.element_type.compile_time_size, prod(type.get_shape())
        if not re.fullmatch(r"0x[0-9A-Fa-f]*", digits) or len(digits) % 2:
            self.fail("expected pairs of hexadecimal digits after '0x'", position)
        data = bytes.fromhex(digits[2:])
        if type.element_type == i1 and len(data) in (1, (length + 7) // 8):
            # MLIR packs truth values eight to a byte, and one byte may stand for them all.
            bits = [data[index // 8 % len(data)] >> index % 8 & 1 for index in range(length)]
            return i1.pack([-bit for bit in bits])
        if len(data) not in (size, size * length):
            self.fail(f"the type needs {size * length} bytes, not {len(data)}", position)
        return data * length if len(data) == size else data

    def _element(self, literal: TensorLiteralElement, type: Any) -> Any:
        def convert(value: float, spelling: str, type: Any) -> float:
            if isinstance(type, AnyFloat) and "0x" in spelling:
                return next(type.iter_unpack(int(value).to_bytes(type.compile_time_size, "little")))
            if isinstance(type, AnyFloat):
                return float(value)
            if isinstance(value, float):
                self.fail(f"expected an integer of type {type}, not {value}", literal.span.start)
            return IntegerAttr(int(value), type).value.data

        if isinstance(literal.value, tuple) != isinstance(type, ComplexType):
            self.fail(f"expected an element of type {type}", literal.span.start)
        if isinstance(literal.value, tuple):
            parts = zip(literal.value, literal.span.text.split(","))
            return tuple(convert(value, spelling, type.element_type) for value, spelling in parts)
        return convert(literal.value, literal.span.text, type)
