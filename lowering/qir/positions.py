"""Map the parts of a `Listing` back to lines of the user's file, for diagnostics."""

import re

from xquake.lowering.qir.listing import NAME, Function, Listing, Statement, unquote
from xquake.support.source import Location

_HIDDEN = re.compile(r'"[^"]*"|;[^\n]*')
_HEADER = re.compile(rf"\b(?:define|declare)\b[^@]*(@{NAME})")
# An opcode that a parenthesis follows opens a constant, and one that a colon follows is a label.
_OPCODE = r"(?<![-\w$.%@!#]){}(?![-\w$.:])(?!(?:\s+(?:inbounds|nuw|nusw|nsw))*\s*\()"


class Positions:
    """Finds each instruction at the next use of its opcode, since LLVM keeps their order."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._text = ""
        self._headers: dict[str, int] = {}
        self._offsets: dict[int, int] = {}
        self._scanned: set[str] = set()

    def of(self, part: Function | Statement | None) -> Location:
        """Locate `part`. The location has no line if the input is bitcode or `part` is None."""
        source = self._listing.source
        if source is None or part is None:
            return Location(self._listing.name)
        if not self._text:
            self._text = _HIDDEN.sub(_blanked, source.text)
            for found in _HEADER.finditer(self._text):
                name = unquote(source.text[found.start(1) + 1 : found.end(1)])
                self._headers[name] = found.start(1)
        if isinstance(part, Function):
            offset = self._headers.get(part.name)
        else:
            self._scan(part.function)
            offset = self._offsets.get(part.number)
        return Location(source.name) if offset is None else source.locate(offset)

    def of_text(self, text: str) -> Location:
        """Locate the first occurrence of `text`."""
        source = self._listing.source
        offset = source.text.find(text) if source else -1
        return source.locate(offset) if source and offset >= 0 else self.of(None)

    def in_program(self, statement: Statement) -> Location | None:
        """Locate a statement in the program that it was compiled from, by its debug information."""
        attached = re.search(r"!dbg (!\d+)", statement.rest)
        node = self._listing.metadata.get(attached[1], "") if attached else ""
        scope = node
        for _ in self._listing.metadata:
            if file := re.search(r'filename: ("[^"]*")', scope):
                line, column = (re.search(rf"{key}: (\d+)", node) for key in ("line", "column"))
                numbers = [int(found[1]) if found else 0 for found in (line, column)]
                return Location(unquote(file[1]), numbers[0], numbers[1])
            link = re.search(r"file: (!\d+)", scope) or re.search(r"scope: (!\d+)", scope)
            if not link:
                break
            scope = self._listing.metadata.get(link[1], "")
        return None

    def _scan(self, function: Function) -> None:
        if function.name in self._scanned or function.name not in self._headers:
            return
        self._scanned.add(function.name)
        offset = self._headers[function.name]
        for statement in function.statements():
            pattern = re.compile(_OPCODE.format(statement.opcode))
            found = pattern.search(self._text, offset)
            # LLVM turns calls of its debug intrinsics into records, which are no statements.
            while found and re.match(r"\s+void\s+@llvm\.dbg\.", self._text[found.end() :][:40]):
                found = pattern.search(self._text, found.end())
            if not found:
                return
            self._offsets[statement.number], offset = found.span()


def _blanked(found: re.Match[str]) -> str:
    text = found[0]
    return f'"{" " * (len(text) - 2)}"' if text[0] == '"' else " " * len(text)
