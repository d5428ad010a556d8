"""Read tokens on demand, so that the fast path can take over between any two statements."""

import re

from xquake.support.diagnostics import CompileError
from xquake.support.openqasm import KEYWORDS
from xquake.support.source import Source

# The kinds of token that are not their own text. Each reads well after "expected".
NAME = "a name"
INTEGER = "an integer"
REAL = "a number"
IMAGINARY = "an imaginary number"
TIME = "a time"
STRING = "a string"
PHYSICAL = "a physical qubit"
END = "the end of the file"

BLANKS = r"(?:\s++|//[^\n]*+|/\*(?s:.*?)\*/)*+"
_DIGITS = r"[0-9](?:_?[0-9])*+"
_TOKEN = re.compile(
    rf"""{BLANKS}(?:
        (?P<name>[^\W\d]\w*+)
      | (?P<based>0[xX][0-9a-fA-F](?:_?[0-9a-fA-F])*+|0[bB][01](?:_?[01])*+|0o[0-7](?:_?[0-7])*+)
      | (?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?
          (?P<unit>[ \t]*+(?:im|dt|[nuµμm]?s)\b)?)
      | (?P<string>"[^"\n]*+"|'[^'\n]*+')
      | (?P<physical>\$[0-9]++)
      | (?P<symbol>->|\+\+|&&|\|\||/\*|(?:<<|>>|\*\*|[-+*/%&|^<>=!])=?|\#dim\b|\#pragma\b|.|\Z)
    )""",
    re.VERBOSE,
)


class Lexer:
    """`kind`, `text` and `at` describe the current token. A keyword or symbol is its own kind."""

    def __init__(self, source: Source, version: int) -> None:
        self.source = source
        self.version = version
        self._keywords = KEYWORDS[version]
        self.seek(0)

    def seek(self, offset: int) -> None:
        """Make the first token from `offset` on the current one."""
        found = _TOKEN.match(self.source.text, offset)
        assert found and found.lastgroup
        group = found.lastgroup
        self.consumed = offset
        """Where the token before the current one ends."""
        self.text: str = found[group]
        self.at, self._end = found.span(group)
        self.kind: str
        if group == "symbol":
            self.kind = self.text or END
        elif group == "name":
            self.kind = self.text if self.text in self._keywords else NAME
        elif group == "number" and found["unit"]:
            self.kind = IMAGINARY if self.text.endswith("im") else TIME
        elif group == "number":
            self.kind = INTEGER if self.text.replace("_", "").isdigit() else REAL
        else:
            self.kind = {"based": INTEGER, "string": STRING, "physical": PHYSICAL}[group]

    def take(self) -> str:
        text = self.text
        self.seek(self._end)
        return text

    def accept(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.seek(self._end)
        return True

    def expect(self, kind: str) -> str:
        if self.kind != kind:
            raise self.unexpected(kind if " " in kind else f"'{kind}'")
        return self.take()

    def take_line(self) -> str:
        """Consume the current token and the rest of its line, and give that rest."""
        text, start = self.source.text, self._end
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        self.seek(end)
        return text[start:end].strip()

    def error(self, message: str, hint: str | None = None, at: int | None = None) -> CompileError:
        return CompileError(message, self.source.locate(self.at if at is None else at), hint)

    def unexpected(self, wanted: str) -> CompileError:
        if self.kind == "/*":
            return self.error("this comment is never closed")
        if self.kind in ('"', "'"):
            return self.error("this string is not closed on its line")
        found = END if self.kind == END else f"'{self.text[:40]}'"
        hint = None
        if wanted == NAME and self.kind in self._keywords:
            hint = f"{found} is a keyword of OpenQASM {self.version}; choose another name"
        elif len(self.text) == 1 and not self.text.isascii():
            hint = f"this is the character U+{ord(self.text):04X}; retype it in plain ASCII"
        # What is missing at the end of a line belongs to that line.
        cut_short = self.kind == END or "\n" in self.source.text[self.consumed : self.at]
        at = self.consumed if cut_short and (wanted == "';'" or self.kind == END) else self.at
        return self.error(f"expected {wanted}, but found {found}", hint, at)


_COMMENT = re.compile(r"//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)")
_HEADER = re.compile(rf"{BLANKS}OPENQASM\b{BLANKS}([0-9]+)")
_ONLY_IN_3 = (
    r"stdgates\.inc|[@$]|=\s*measure\b|(?:^|[;{}])[ \t]*+"
    r"(?:qubit|bit|u?int|float|bool|const|input|output|def|for|while|let|gphase)\b"
)


def version_of(text: str) -> int:
    """Give the major version that a program states, or else the one that its statements suggest."""
    if header := _HEADER.match(text):
        return 2 if header[1] == "2" else 3
    code = _COMMENT.sub(" ", text)
    if re.search(_ONLY_IN_3, code, re.MULTILINE):
        return 3
    return 2 if re.search(r"qelib1\.inc|\b(?:qreg|opaque)\b", code) else 3
