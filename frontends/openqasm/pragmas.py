"""Apply or refuse Braket's pragmas, which change what a program does. Ignore any other."""

import re
from collections.abc import Callable

from xdsl.ir import SSAValue

from xquake.frontends.matrices import c128, constant_array, custom_unitary
from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.classical.values import COMPLEX
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.measurement import barrier
from xquake.frontends.openqasm.producers import PRAGMAS
from xquake.frontends.openqasm.quantum.qubits import references_of
from xquake.frontends.openqasm.syntax import tree
from xquake.frontends.openqasm.syntax.expressions import ExpressionParser
from xquake.support.diagnostics import CompileError, count

_HINTS = {
    "noise": "xquake compiles circuits without noise; remove the pragma",
    "result": "remove the pragma, and measure the qubits or call xquake.get_state",
}


class _Line(ExpressionParser):
    """Parses the rest of a pragma, which ends with its line."""

    def __init__(self, context: Context, start: int, end: int) -> None:
        super().__init__(context.locator.source, 3)
        self._line_end = end
        self.seek(start)

    @property
    def is_over(self) -> bool:
        return self.at >= self._line_end

    def row(self) -> list[tree.Expression]:
        self.expect("[")
        return self.separated(self.expression, "]")

    def operands(self) -> list[tree.Expression]:
        """Parse the qubits that end the pragma. There are none if it says `all`."""
        operands = []
        if not self.is_over and self.text == "all":
            self.take()
        elif not self.is_over:
            operands.append(self.operand())
            while not self.is_over and self.accept(","):
                operands.append(self.operand())
        self.finish()
        return operands

    def finish(self) -> None:
        if self.consumed > self._line_end:
            raise self.error("a pragma must be complete on its line", at=self._line_end)
        if not self.is_over and not (self.accept(";") and self.is_over):
            raise self.unexpected("the end of the pragma")


def apply_pragma(context: Context, node: tree.Pragma) -> None:
    text = context.locator.source.text[node.start : node.end]
    for pragma in PRAGMAS:
        if found := re.match(r"\s*" + pragma.replace(" ", r"\s+") + r"\b", text):
            _APPLY[pragma](context, _Line(context, node.start + found.end(), node.end))
            return
    words = re.findall(r"\w+", text[:100])[:3]
    if not words or not any(pragma.split()[0] == words[0] for pragma in PRAGMAS):
        context.warn(node.at, f"the pragma '{text.strip()[:40]}' is ignored")
        return
    hint = _HINTS.get("".join(words[1:2]), f"xquake applies only {', '.join(map(repr, PRAGMAS))}")
    raise CompileError(f"the pragma '{' '.join(words)}' is not supported", hint=hint)


def _distinct_qubits(context: Context, operands: list[tree.Expression]) -> list[SSAValue]:
    builder = context.builder
    qubits = [q for n in operands for q in references_of(builder, expressions.qubits(context, n))]
    if len(set(qubits)) < len(qubits):
        raise CompileError("this pragma names the same qubit twice")
    return qubits


def _unitary(context: Context, line: _Line) -> None:
    """The first qubit is the most significant bit of an index, for Braket as for Quake."""
    line.expect("(")
    line.expect("[")
    rows = line.separated(line.row, "]")
    line.expect(")")
    qubits = _distinct_qubits(context, line.operands())
    if not qubits:
        raise CompileError("this pragma must list the qubits that its matrix acts on")
    if len(qubits) > 32 or {len(rows), *map(len, rows)} != {2 ** len(qubits)}:
        size = f"2 ** {len(qubits)}" if len(qubits) > 32 else 2 ** len(qubits)
        subject = f"a matrix on {count(len(qubits), 'qubit')}"
        raise CompileError(f"{subject} must have {size} rows of {size} numbers")
    entries = [_entry(context, node) for row in rows for node in row]
    symbol = f"unitary.{len(context.symbols)}"
    context.symbols[symbol] = constant_array(symbol, entries, c128)
    context.symbols[symbol].location = context.builder.location
    context.add_gates(1)
    context.builder.insert(custom_unitary(symbol, qubits, (), (), adjoint=False))
    if context.is_verbatim:
        barrier(context, qubits)


def _entry(context: Context, node: tree.Expression) -> complex:
    value = expressions.converted(context, node, COMPLEX)
    if not value.is_known:
        raise context.error(node.at, "an entry of this matrix must be a constant")
    return complex(*value.data)


def _verbatim(context: Context, line: _Line) -> None:
    line.finish()
    if line.kind != "box":
        raise CompileError("the pragma 'braket verbatim' must be followed by a 'box'")
    context.verbatim_box = line.at


def _probability(context: Context, line: _Line) -> None:
    if not context.is_global:
        raise CompileError("a result pragma may stand only at the top level")
    qubits = _distinct_qubits(context, line.operands())
    context.final_measurements.append((context.builder.location, qubits or None))


_APPLY: dict[str, Callable[[Context, _Line], None]] = {
    "braket unitary": _unitary,
    "braket verbatim": _verbatim,
    "braket result probability": _probability,
}
