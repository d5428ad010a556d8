"""Read plain gates and measurements at the top level, without tokens or a syntax tree.

It makes the same ops as the general path. It stops at whatever is in doubt, and leaves that, with
any error in it, to the parser.
"""

import re
from bisect import bisect_right
from math import isfinite

from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import quake
from xquake.frontends.openqasm.classical.places import BitRegister
from xquake.frontends.openqasm.context import Context, Gate, UserGate
from xquake.frontends.openqasm.gates.calls import evaluate_angle, size_of_gate
from xquake.frontends.openqasm.gates.placing import place_gate
from xquake.frontends.openqasm.measurement import measure_into
from xquake.frontends.openqasm.quantum.qubits import Register
from xquake.frontends.openqasm.syntax.lexer import BLANKS
from xquake.frontends.openqasm.syntax.parser import Parser
from xquake.ir import fast
from xquake.support.diagnostics import CompileError
from xquake.support.limits import limits

_NAME = r"[A-Za-z_]\w*+"
_MEMBER = rf"({_NAME})\[([0-9]{{1,9}})\]"
_GATE = re.compile(
    rf"{BLANKS}({_NAME})(?: ?\(([-+*/ ,.0-9eEpi]*+)\) *+| ++)([\w$\[\], ]++);", re.ASCII
)
_QUBIT = re.compile(rf" *+(?:{_MEMBER}|({_NAME})|(\$[0-9]+)) *+", re.ASCII)
_NUMBER = re.compile(r" *+-?(?:[0-9]++\.[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)? *+")
_ARROW = rf"measure +(?P<q>{_MEMBER}) *-> *(?P<c>{_MEMBER});"
_EQUALS = rf"(?P<c>{_MEMBER}) *= *measure +(?P<q>{_MEMBER});"
# Operand lists and angles repeat in real circuits. Where they do not, this bounds the memory.
_MOST_REMEMBERED = 100_000

_Layout = tuple[type[Operation], dict[str, Attribute]]


class LineReader:
    def __init__(self, context: Context, parser: Parser) -> None:
        self._context, self._parser = context, parser
        self._qubits: dict[str, SSAValue] = {}
        self._operands: dict[str, list[SSAValue]] = {}
        self._angles: dict[str, list[float]] = {}
        self._layouts: dict[str, tuple[Gate, _Layout | None]] = {}
        patterns = [_ARROW, _EQUALS][: context.version - 1]
        self._measurements = [re.compile(f"{BLANKS}(?P<at>){p}", re.ASCII) for p in patterns]

    def read(self, position: int) -> int:
        """Translate statements from `position` on, and give where the first other one starts."""
        while True:
            position = self._gates(position)
            if (after := self._measurement(position)) is None:
                return position
            position = after

    def _gates(self, position: int) -> int:
        context = self._context
        builder, frame, gates = context.builder, context.program, context.gates
        block, most, constant = frame.block, limits().gates, context.angle
        source, locate = context.locator.source, context.locator.at
        text, starts, match = source.text, source.line_starts, _GATE.match
        known_operands, layouts = self._operands, self._layouts
        create, append = fast.create, fast.append
        line = bisect_right(starts, position)
        while found := match(text, position):
            name, angle_text, qubit_text = found.groups()
            gate = gates.get(name)
            if gate is None:
                break
            at = found.start(1)
            while starts[line] <= at:
                line += 1
            builder.location = location = locate(line, at - starts[line - 1] + 1)
            size = size_of_gate(gate)
            angles = () if angle_text is None else self._numbers(angle_text, found.start(2))
            if angles is None or len(angles) != gate.num_angles or frame.size + size > most:
                break
            qubits = known_operands.get(qubit_text) or self._references(qubit_text)
            if not qubits or len(qubits) != gate.num_qubits:
                break
            known = layouts.get(name)
            if known is None or known[0] is not gate:
                if gate.definition.body is None if isinstance(gate, UserGate) else gate.is_delay:
                    break
                known = layouts[name] = gate, _layout_of(gate)
            if layout := known[1]:
                operands = [*map(constant, angles), *qubits] if angles else qubits
                append(block, create(layout[0], operands, (), layout[1].copy(), location))
            else:
                place_gate(context, gate, angles, qubits)
            frame.size += size
            position = found.end()
        return position

    def _numbers(self, text: str, start: int) -> list[float] | None:
        if _NUMBER.fullmatch(text):
            return [number] if isfinite(number := float(text)) else None
        if text in self._angles:
            return self._angles[text]
        parts = text.split(",")
        if all(map(_NUMBER.fullmatch, parts)):
            numbers = list(map(float, parts))
            return numbers if all(map(isfinite, numbers)) else None
        # A name other than pi may be a variable, and a division of integers has a warning.
        if re.search(r"(?<![0-9.])[eE]|[/*][/*]|(?:^|[-+,]) *[0-9]+ */ *[0-9]", text):
            return None
        if set(re.findall(r"(?<![0-9.])[pi]\w*", text)) - {"pi"}:
            return None
        try:
            self._parser.seek(start)
            nodes = self._parser.separated(self._parser.expression, ")")
            values = [evaluate_angle(self._context, node) for node in nodes]
        except CompileError:
            return None
        numbers = [value for value in values if isinstance(value, float)]
        if len(self._angles) < _MOST_REMEMBERED:
            self._angles[text] = numbers
        return numbers

    def _references(self, text: str) -> list[SSAValue]:
        """The distinct qubits that `text` lists, or none."""
        references = []
        for part in text.split(","):
            if (qubit := self._qubits.get(part) or self._qubit(part)) is None:
                return []
            references.append(qubit)
        if len(references) > 1 and len(set(map(id, references))) < len(references):
            return []
        if len(self._operands) < _MOST_REMEMBERED:
            self._operands[text] = references
        return references

    def _qubit(self, text: str) -> SSAValue | None:
        context = self._context
        if not (found := _QUBIT.fullmatch(text)):
            return None
        register, index, single, physical = found.groups()
        entity = context.program.shared.get(physical) or context.globals.get(register or single)
        if register and isinstance(entity, Register) and isinstance(entity.size, int):
            entity = entity.at(context.builder, int(index)) if int(index) < entity.size else None
        elif register:
            return None
        if not isinstance(entity, SSAValue):
            return None
        self._qubits[text] = entity
        return entity

    def _measurement(self, position: int) -> int | None:
        context = self._context
        text = context.locator.source.text
        found = next(filter(None, (p.match(text, position) for p in self._measurements)), None)
        if not found or context.program.size >= limits().gates:
            return None
        name, _, index = found["c"][:-1].partition("[")
        register = context.globals.get(name)
        if not isinstance(register, BitRegister) or int(index) >= register.type.bit_count:
            return None
        context.builder.location = context.locator.at_offset(found.start("at"))
        bit = register.bit(context.builder, int(index))
        if not (qubits := self._references(found["q"])):
            return None
        measure_into(context, qubits[0], bit)
        return found.end()


def _layout_of(gate: Gate) -> _Layout | None:
    """The class and properties of the op, if a gate is exactly one."""
    if isinstance(gate, UserGate) or gate.base is None or not quake.has_gate(gate.base):
        return None
    return quake.gate_layout(gate.base, gate.num_controls)
