"""Split MLIR text into tokens with one regular expression.

Unlike xDSL's lexer, this takes linear time on a string that is never closed, and reads escaped
UTF-8 as text.
"""

import re

from xdsl.utils.exceptions import ParseError
from xdsl.utils.lexer import Span, Token
from xdsl.utils.mlir_lexer import (
    KIND_BY_PUNCTUATION_SPELLING,
    MLIRLexer,
    MLIRToken,
    MLIRTokenKind,
    StringLiteral,
)

BLANKS = re.compile(r"(?:\s++|//[^\n]*+)*+")

_MOST_DIGITS = 1_000
_STRING = r""""(?:[^"\\\n\v\f]++|\\["nt\\]|\\[0-9A-Fa-f]{2})*+"""
_SUFFIX = r"(?:[0-9]++|[A-Za-z$._-][A-Za-z0-9$._-]*+)"
_IDENTIFIER = r"[A-Za-z_][A-Za-z0-9_$.]*+"
_PATTERNS = {
    "punctuation": r"->|\.\.\.|\{-\#|\#-\}|[-:,=<>{}()\[\]+?/*|]",
    "PERCENT_IDENT": f"%{_SUFFIX}",
    "BARE_IDENT": _IDENTIFIER,
    "EXCLAMATION_IDENT": f"!{_SUFFIX}",
    "FLOAT_LIT": r"[0-9]++\.[0-9]*+(?:[eE][-+]?[0-9]++)?",
    "INTEGER_LIT": r"0x[0-9A-Fa-f]++|[0-9]++",
    "AT_IDENT": f'@(?:{_IDENTIFIER}|{_STRING}")',
    "STRING_LIT": f'{_STRING}"',
    "CARET_IDENT": rf"\^{_SUFFIX}",
    "HASH_IDENT": f"#{_SUFFIX}",
    "EOF": r"\Z",
}
_TOKEN = re.compile(f"{BLANKS.pattern}(?:{'|'.join(f'({p})' for p in _PATTERNS.values())})?")
_KINDS = (None, None, *(MLIRTokenKind[name] for name in [*_PATTERNS][1:]))
_STRING_KIND, _INTEGER_KIND = MLIRTokenKind.STRING_LIT, MLIRTokenKind.INTEGER_LIT
_PUNCTUATION: dict[str, MLIRTokenKind] = KIND_BY_PUNCTUATION_SPELLING


class Lexer(MLIRLexer):
    previous_end = 0
    """Where the token before the current one ends."""

    def lex(self) -> MLIRToken:
        found = _TOKEN.match(self.input.content, self.pos)
        assert found is not None
        group = found.lastindex
        if group is None:
            raise self._fault(found.end())
        start, end = found.span(group)
        self.previous_end, self.pos = self.pos, end
        kind = _KINDS[group] or _PUNCTUATION[found[group]]
        if kind is _STRING_KIND:
            return self._string(start, end)
        if kind is _INTEGER_KIND and end - start > _MOST_DIGITS:
            message = f"this integer exceeds the limit of {_MOST_DIGITS:,} digits"
            raise ParseError(Span(start, end, self.input), message)
        return Token(kind, Span(start, end, self.input))

    def _string(self, start: int, end: int) -> MLIRToken:
        literal = StringLiteral(start, end, self.input)
        try:
            literal.bytes_contents.decode()
        except UnicodeError:
            return Token(MLIRTokenKind.BYTES_LIT, literal)
        return Token(_STRING_KIND, literal)

    def _fault(self, position: int) -> ParseError:
        text = self.input.content
        if string := re.compile(f"@?{_STRING}").match(text, position):
            message = "this string is not closed on its line"
            if text.startswith("\\", string.end()):
                position = string.end()
                message = r"unknown escape; a string may hold \n, \t, \", \\ and two hex digits"
        elif text[position] in "%@!#^":
            message = f"expected a name after '{text[position]}'"
        else:
            code = "" if text[position].isascii() else f" (U+{ord(text[position]):04X})"
            message = f"unexpected character '{text[position]}'{code}"
        return ParseError(Span(position, position + 1, self.input), message)
