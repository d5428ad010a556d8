"""Parse the types, attributes and locations that MLIR writes and xDSL cannot read; check limits."""

import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, TypeVar

from xdsl.context import Context
from xdsl.dialects.builtin import (
    ArrayAttr,
    FloatAttr,
    FusedLoc,
    LocationAttr,
    f80,
    f128,
    i1,
    i8,
    i32,
    i64,
)
from xdsl.ir import Attribute, TypeAttribute
from xdsl.utils.exceptions import VerifyException
from xdsl.utils.lexer import Input
from xdsl.utils.mlir_lexer import MLIRTokenKind

from xquake.dialects import quake
from xquake.frontends.quake.lexer import Lexer
from xquake.frontends.quake.upgrade import RENAMED
from xquake.ir.diagnostics import reword
from xquake.ir.fast import ExtensibleParser
from xquake.support.diagnostics import CompileError, did_you_mean
from xquake.support.limits import exceeded, limits
from xquake.support.source import Source

_T = TypeVar("_T")
_WIDEST_INTEGER = 2**24 - 1
_SIMPLE_TYPE = re.compile(r"![a-z]++\.[\w.]++(?:<(?:[^<>\n]|<[^<>\n]*+>){0,200}+>|(?!\s*<))|\w++")
_ALIAS_DEFINITION = re.compile(r"^[ \t]*(#[\w$-]+)\s*=\s*loc\b", re.MULTILINE)
_OPAQUE_OR_PACKED = re.compile(r'<\s*(?:"(?:[^"\\]|\\.)*+"\s*,\s*)?(?:opaque|packed)')
_WIDE_FLOAT = re.compile(
    r"(?:(0x[0-9A-Fa-f]++)|(-?[0-9]\.[0-9]{1,99}[eE][-+]?[1-9][0-9]{2,3}))\s*:\s*f(?:80|128)\b"
)
_SHARED_TYPES: tuple[TypeAttribute, ...] = (i1, i8, i32, i64, quake.ref, quake.veq, quake.wire)


class _Alias(NamedTuple):
    start: int
    end: int
    size: int
    """The length of its text, with the aliases within it written out."""
    depth: int


class AttributeParser(ExtensibleParser):
    def __init__(self, context: Context, source: Source) -> None:
        self.source = source
        self.tokens = Lexer(Input(source.text, source.name))
        super().__init__(context, self.tokens)
        self._types = {str(type): type for type in _SHARED_TYPES}
        self._aliases: dict[str, _Alias] = {}
        self._later_aliases: dict[str, int] | None = None
        self._depth = self._deepest = self._expansion = 0

    def fail(self, message: str, position: int, hint: str | None = None) -> NoReturn:
        raise CompileError(message, self.source.locate(position), hint)

    def nested(self, parse: Callable[[], _T], what: str) -> _T:
        """Run `parse` one level further in."""
        self._depth += 1
        if self._depth > self._deepest:
            self._reach(self._depth, what, self.pos)
        result = parse()
        self._depth -= 1
        return result

    def _reach(self, depth: int, what: str, position: int) -> None:
        self._deepest = max(self._deepest, depth)
        if depth > limits().nesting:
            raise exceeded("nesting", what, self.source.locate(position))

    def parse_optional_type(self) -> TypeAttribute | None:
        """Parse a type. A spelling that was seen before gives the same object at once."""
        start = self.pos
        spelling = _SIMPLE_TYPE.match(self.source.text, start)
        if spelling and (known := self._types.get(spelling[0])):
            self.resume_from(spelling.end())
            return known
        width = spelling and re.fullmatch(r"[su]?i0*([0-9]{8,9})[0-9]*", spelling[0])
        if width and int(width[1]) > _WIDEST_INTEGER:
            self.fail(f"an integer type has at most {_WIDEST_INTEGER:,} bits", start)
        expansion = self._expansion
        type = self.nested(super().parse_optional_type, "this type")
        has_aliases = expansion != self._expansion
        if type and spelling and self.tokens.previous_end == spelling.end() and not has_aliases:
            self._types[spelling[0]] = type
        return type

    def parse_optional_attribute(self) -> Attribute | None:
        start = self.pos
        try:
            if self.current_token.kind is MLIRTokenKind.EXCLAMATION_IDENT:
                return self.parse_optional_type()
            return self.nested(super().parse_optional_attribute, "this attribute")
        except VerifyException as error:
            self.fail(reword(str(error)), start)
        except OverflowError:
            self.fail("this number is too large for its type", start)

    def parse_optional_builtin_int_or_float_attr(self) -> Any:
        if not (wide := _WIDE_FLOAT.match(self.source.text, self.pos)):
            return super().parse_optional_builtin_int_or_float_attr()
        from xquake.dialects.extensions.floats import WideFloat

        type = f80 if wide[0].endswith("f80") else f128
        if wide[1]:
            if int(wide[1], 16).bit_length() > type.bitwidth:
                self.fail(f"this number has more bits than {type}", self.pos)
            value: float = WideFloat.from_bits(int(wide[1], 16), type.bitwidth)
        elif not sys.float_info.min <= abs(value := float(wide[2])) <= sys.float_info.max:
            value = WideFloat.from_decimal(wide[2], type.bitwidth)
        self.resume_from(wide.end())
        return FloatAttr(value, type)

    def parse_extended_type_or_attribute(self, attr_or_dialect_name: str, is_type: bool) -> Any:
        sigil, name = "!" if is_type else "#", attr_or_dialect_name
        start = max(0, self.tokens.previous_end - len(name) - 1)
        if "." not in name and self.current_token.kind is not MLIRTokenKind.LESS:
            return self._use_alias(sigil + name, start)
        if name == "llvm.struct" and _OPAQUE_OR_PACKED.match(self.source.text, self.pos):
            from xquake.dialects.extensions.llvm import OpaqueOrPackedStructType as Struct

            return Struct.new(Struct.parse_parameters(self))
        name = RENAMED.get(name, name)
        find = self.ctx.get_optional_type if is_type else self.ctx.get_optional_attr
        if "." in name and find(name) is None:
            known = self.ctx.loaded_types if is_type else self.ctx.loaded_attrs
            hint = did_you_mean(sigil + name, [sigil + other.name for other in known])
            self.fail(f"unknown {'type' if is_type else 'attribute'} '{sigil}{name}'", start, hint)
        parse: Callable[[str, Any], Attribute] = super().parse_extended_type_or_attribute
        try:
            return parse(name, is_type)
        except (VerifyException, ValueError) as error:
            self.fail(f"'{sigil}{name}': {reword(str(error))}", start)

    def parse_alias_def(self) -> None:
        start, name = self.pos, self.current_token.text
        if (known := self._aliases.get(name)) and known.start == start:
            self.resume_from(known.end)
            return
        if known:
            self.fail(f"the alias '{name}' is already defined", start)
        outer = self._expansion, self._deepest
        self._expansion, self._deepest = 0, self._depth
        self.consume_token()
        self.parse_punctuation("=", " after the name of an alias")
        self.attribute_aliases[name] = self.parse_type() if "!" in name else self.parse_attribute()
        size = self.pos - start + self._expansion
        self._aliases[name] = _Alias(start, self.pos, size, self._deepest - self._depth - 1)
        self._expansion, self._deepest = outer

    def _use_alias(self, name: str, position: int) -> Attribute:
        if name not in self._aliases:
            self._read_ahead(name)
        if name not in self._aliases:
            hint = did_you_mean(name, self._aliases)
            self.fail(f"the alias '{name}' is not defined", position, hint)
        alias = self._aliases[name]
        self._reach(self._depth + alias.depth, f"the alias '{name}'", position)
        self._expansion += alias.size
        if self._expansion > limits().bytes:
            raise exceeded("bytes", "the text with its aliases", self.source.locate(position))
        return self.attribute_aliases[name]

    def _read_ahead(self, name: str) -> None:
        """MLIR defines the aliases of locations at the end of the file."""
        if self._later_aliases is None:
            definitions = _ALIAS_DEFINITION.finditer(self.source.text, self.pos)
            self._later_aliases = {found[1]: found.start(1) for found in definitions}
        if name in self._later_aliases:
            resume = self.tokens.previous_end
            self.resume_from(self._later_aliases.pop(name))
            self.parse_alias_def()
            self.resume_from(resume)

    def parse_location(self) -> LocationAttr:
        return self.nested(self._parse_any_location, "this location")

    def _parse_any_location(self) -> LocationAttr:
        start = self.pos
        if self.parse_optional_keyword("fused") and self.parse_optional_punctuation("<"):
            metadata = self.parse_attribute()
            self.parse_punctuation(">")
            parts = self.parse_comma_separated_list(self.Delimiter.SQUARE, self.parse_location)
            return FusedLoc.new([ArrayAttr(parts), metadata])
        self.resume_from(start)
        location = super().parse_location()
        # Of a range, `"file":1:2 to 3:4`, the start is kept.
        if self.parse_optional_keyword("to"):
            self.parse_optional_integer()
            self.parse_punctuation(":")
            self.parse_integer()
        return location
