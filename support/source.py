"""Hold source text, and convert offsets in it to the lines and columns that diagnostics show."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple


class Location(NamedTuple):
    """A place in a file. Lines and columns count from 1; 0 stands for unknown."""

    file: str
    line: int = 0
    column: int = 0
    text: str | None = None
    """The source line, where it is at hand."""

    def __str__(self) -> str:
        return ":".join([self.file, *(str(n) for n in (self.line, self.column) if n)])


class Source:
    """A named text whose lines end in a plain line feed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.line_starts = [0, *accumulate([len(line) + 1 for line in text.split("\n")])]
        """The offset of each line, and then one past the end."""

    def locate(self, offset: int) -> Location:
        """Return the location of the character at `offset`."""
        offset = max(0, min(offset, len(self.text)))
        line = bisect_right(self.line_starts, offset)
        return self.at(line, offset - self.line_starts[line - 1] + 1)

    def at(self, line: int, column: int) -> Location:
        start, end = self.line_starts[line - 1 : line + 1]
        return Location(self.name, line, column, self.text[start : end - 1])
