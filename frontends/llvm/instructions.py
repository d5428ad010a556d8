"""Take each statement of a listing apart into its opcode, result type and operands."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from xquake.frontends.llvm.types import Unsupported
from xquake.lowering.qir.listing import NAME, Function, Operand, Statement, operand, split
from xquake.lowering.qir.positions import Positions
from xquake.support.diagnostics import CompileError, LimitError

BINARY = {
    **{name: f"{name}i" for name in ("add", "sub", "mul", "and", "or", "xor", "shl")},
    "udiv": "divui",
    "sdiv": "divsi",
    "urem": "remui",
    "srem": "remsi",
    "lshr": "shrui",
    "ashr": "shrsi",
    **{f"f{name}": f"{name}f" for name in ("add", "sub", "mul", "div", "rem")},
}
"""The `arith` op for each binary instruction."""
CONVERSIONS = {
    "zext": "extui",
    "sext": "extsi",
    "trunc": "trunci",
    "fpext": "extf",
    "fptrunc": "truncf",
    **{name: name for name in ("sitofp", "uitofp", "fptosi", "fptoui", "bitcast")},
}
"""The `arith` op for each conversion of a number."""
_PLAIN = ("fneg", "freeze", "select", "store", "ret", "br", "unreachable")
_CASE = re.compile(rf"(i\d+ \S+), label %{NAME}")


class Instruction(NamedTuple):
    statement: Statement
    opcode: str
    result: str | None
    type: str
    """That of the result, or "void"."""
    operands: list[Operand]
    detail: Any = None
    """A predicate, a callee, an element type, some indices, cases or labels, or a message."""


@contextmanager
def located(positions: Positions, part: Function | Statement) -> Iterator[None]:
    """Report what cannot be raised within the `with` at the line of `part`."""
    try:
        yield
    except Unsupported as error:
        raise CompileError(error.message, positions.of(part), error.hint) from None
    except LimitError as error:
        raise LimitError(error.message, error.location or positions.of(part), error.hint) from None


def decode(statement: Statement) -> Instruction:
    opcode = statement.opcode

    def made(type: str, operands: list[Operand], detail: object = None) -> Instruction:
        return Instruction(statement, opcode, statement.result, type, operands, detail)

    if opcode == "call":
        return made(statement.returns, *_call(statement))
    parts = [part for part in split(statement.rest) if not part.startswith(("!", "align "))]
    if opcode in CONVERSIONS or opcode in ("inttoptr", "ptrtoint"):
        source, _, target = parts[0].rpartition(" to ")
        return made(target, [operand(source)])
    if opcode == "phi":
        *words, pair = split(parts[0], " ")
        pairs = [split(text[1:]) for text in (pair, *parts[1:])]
        values = [Operand(words[-1], value) for value, _ in pairs]
        return made(words[-1], values, [label[1:] for _, label in pairs])
    if opcode == "switch":
        return made("void", [operand(parts[0])], [*map(operand, _CASE.findall(parts[1]))])
    if opcode in _PLAIN:
        operands = [operand(part) for part in parts if not part.startswith(("label ", "void"))]
        _refuse_atomic(operands)
        return made(operands[-1].type if statement.result else "void", operands)
    if opcode in BINARY or opcode in ("icmp", "fcmp"):
        first = operand(parts[0])
        operands = [first, Operand(first.type, parts[1])]
        if opcode in BINARY:
            return made(first.type, operands)
        return made("i1", operands, first.attributes[-1])
    if opcode in ("load", "alloca", "getelementptr"):
        element, *operands = map(operand, parts)
        _refuse_atomic([element])
        return made(element.type if opcode == "load" else "ptr", operands, element.type)
    if opcode in ("extractvalue", "insertvalue"):
        operands = [operand(part) for part in parts if not part.isdigit()]
        return made(operands[0].type, operands, [int(part) for part in parts if part.isdigit()])
    raise Unsupported(f"the instruction '{opcode}' cannot be raised")


def _call(statement: Statement) -> tuple[list[Operand], str | None]:
    """The last operand of an indirect call is its callee."""
    if any(word.startswith("byval") for given in statement.arguments for word in given.attributes):
        raise Unsupported("an argument that is passed with 'byval' cannot be raised")
    if statement.callee is not None:
        return [*statement.arguments], statement.callee
    if statement.pointer is None:
        raise Unsupported("a call of inline assembly or of a constant cannot be raised")
    return [*statement.arguments, Operand("ptr", statement.pointer)], None


def _refuse_atomic(operands: list[Operand]) -> None:
    if operands and "atomic" in operands[0].attributes:
        raise Unsupported("an atomic access cannot be raised")
