"""Read an architecture file of CUDA-Q: the number of qubits, and the neighbours of each."""

import re

from xquake.algorithms.device import Pair
from xquake.support.diagnostics import CompileError, count
from xquake.support.limits import exceeded, limits
from xquake.support.source import Location, Source

_COMMENT = re.compile(r"#|//")
_HEADER = re.compile(r"\s*number\s+of\s+(nodes|edges)\s*:\s*", re.IGNORECASE)
_ARROW = re.compile(r"\s*(\w+)\s*-->\s*\{")
_WORD = re.compile(r"[^\s,]+")
_FORMS = "a line is 'Number of nodes: 3', 'Number of edges: ?', '0 --> {1, 2}' or a # comment"


def is_architecture(source: Source) -> bool:
    """Whether the first line that is not a comment is one of this format."""
    lines = (_COMMENT.split(line, maxsplit=1)[0] for line in source.text.split("\n"))
    first = next((line for line in lines if line.strip()), "")
    return bool(_HEADER.match(first) or _ARROW.match(first))


def read_architecture(source: Source) -> tuple[int, list[Pair]]:
    """Return the number of qubits, and the couplings, which work in both directions.

    CUDA-Q skips a line that it cannot read. That would lose couplings, so it is an error here.
    """
    size: int | None = None
    pairs: list[Pair] = []
    for row, whole in enumerate(source.text.split("\n"), 1):
        line = _COMMENT.split(whole, maxsplit=1)[0].rstrip()
        if header := _HEADER.match(line):
            word, where = line[header.end() :], source.at(row, header.end() + 1)
            if header[1].lower() == "edges":
                # CUDA-Q does not say whether this counts one direction or both, and ignores it.
                continue
            if size is not None:
                raise CompileError("the number of nodes is given twice", where)
            if not (size := _number(word, where)):
                raise CompileError("a device needs at least one node", where)
            if size > limits().qubits:
                raise exceeded("qubits", "the platform", where)
        elif line:
            pairs += _couplings(source, row, line, size)
    if size is None:
        raise CompileError("the file does not give the number of nodes", source.at(1, 1), _FORMS)
    return size, pairs


def _couplings(source: Source, row: int, line: str, size: int | None) -> list[Pair]:
    start = source.at(row, len(line) - len(line.lstrip()) + 1)
    if not (arrow := _ARROW.match(line)):
        raise CompileError("this is not a line of an architecture file", start, _FORMS)
    if size is None:
        raise CompileError("'Number of nodes:' must come before the couplings", start)
    if not line.endswith("}"):
        message = "the line must end with the '}' that closes the neighbours"
        raise CompileError(message, source.at(row, len(line) + 1))
    nodes: list[int] = []
    words = [(word[0], word.start()) for word in _WORD.finditer(line, arrow.end(), len(line) - 1)]
    for word, offset in [(arrow[1], arrow.start(1)), *words]:
        where = start._replace(column=offset + 1)
        if (node := _number(word, where)) >= size:
            message = f"node {word} is out of range for a device of {count(size, 'node')}"
            raise CompileError(message, where, "nodes count from 0")
        if nodes and node == nodes[0]:
            raise CompileError(f"node {node} cannot be coupled to itself", where)
        nodes.append(node)
    return [(nodes[0], node) for node in nodes[1:]]


def _number(word: str, where: Location) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise CompileError(
            f"expected a whole number of at most 18 digits, not '{word[:40]}'", where
        )
    return int(word)
