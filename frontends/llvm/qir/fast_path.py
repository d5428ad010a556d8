"""Read runs of gates on constant qubits line by line, without LLVM and without the raiser.

The first line of each run stays in the text, and marks where the others belong. They become the
same ops as on the general path. A line that is in any doubt ends the run.
"""

import re
from functools import cache
from math import isfinite
from typing import NamedTuple

from xdsl.ir import Attribute, Operation, SSAValue

from xquake.algorithms.gates import GATES
from xquake.dialects import quake
from xquake.frontends.llvm.builder import RaisingBuilder
from xquake.frontends.llvm.qir.functions import SIGNATURES, Runtime
from xquake.frontends.llvm.types import float_of
from xquake.ir import fast
from xquake.ir.locations import Locator
from xquake.lowering.qir.listing import Listing, Statement
from xquake.lowering.qir.positions import Positions
from xquake.lowering.qir.signatures import Operation as Signature
from xquake.support.source import Source

_ANGLE = r"double (-?[0-9]++\.[0-9]*+(?:[eE][-+]?[0-9]++)?|0x[0-9A-F]{16}), "
_CALL = re.compile(
    rf"([ \t]*+(?:tail )?)call void @(\w++)\((?:{_ANGLE})?(?:{_ANGLE})?(.*)\)[ \t]*+", re.ASCII
)
_QUBIT = re.compile(r"(ptr|%Qubit\*) (?:null|inttoptr \(i64 ([0-9]{1,9}) to \1\))")


class _Gate(NamedTuple):
    """A call but for its angles."""

    callee: str
    signature: Signature
    qubits: tuple[int, ...]
    layout: tuple[type[Operation], dict[str, Attribute]] | None
    """The class and properties of the op, if the gate is exactly one."""


_Line = tuple[int, _Gate, list[float]]
"""The column of a call, its gate and its angles."""


class Runs:
    def __init__(self, source: Source) -> None:
        self._has_qubit_type = re.search(r"^%Qubit = type ", source.text, re.MULTILINE) is not None
        self._gate = cache(self._read_gate)
        self._callees: set[str] = set()
        self.num_qubits = 0
        """One more than the highest number of a qubit in any run."""
        self._by_line: dict[int, list[_Line]] = {}
        self._by_statement: dict[Statement, int] = {}
        lines, run = source.text.split("\n"), None
        for index, line in enumerate(map(self._read_line, lines)):
            if line is None:
                run = None
            elif run is None:
                run = self._by_line[index + 1] = []
            else:
                run.append(line)
                lines[index] = ""
        self.rest = "\n".join(lines)
        """The text that is left, in which each line keeps its number."""

    def _read_line(self, text: str) -> _Line | None:
        if not (found := _CALL.fullmatch(text)):
            return None
        indent, callee, first, second, qubits = found.groups()
        angles = [float_of(x) for x in (first, second) if x] if first else []
        gate = self._gate(callee, len(angles), qubits)
        return (len(indent) + 1, gate, angles) if gate and all(map(isfinite, angles)) else None

    def _read_gate(self, callee: str, num_angles: int, text: str) -> _Gate | None:
        found = [_QUBIT.fullmatch(part) for part in text.split(", ")]
        qubits = tuple(int(each[2] or 0) for each in found if each)
        signature = SIGNATURES.get(callee, [None])[0]
        if not signature or signature.parameters != "d" * num_angles + "q" * len(found):
            return None
        if len(qubits) < len(found) or ("%" in text and not self._has_qubit_type):
            return None
        self._callees.add(callee)
        self.num_qubits = max(self.num_qubits, max(qubits) + 1)
        name, layout = signature.gate, None
        if quake.has_gate(name) and not signature.adjoint and name != "phase":
            layout = quake.gate_layout(name, len(qubits) - (GATES[name].num_targets or 0))
        return _Gate(callee, signature, qubits, layout)

    def attach(self, listing: Listing) -> bool:
        """Find the first statement of each run. Tell whether each run is what it seemed to be."""
        functions, positions = listing.functions, Positions(listing)
        for statement in listing.statements if self._by_line else ():
            if (
                statement.callee in self._callees
                and (line := positions.of(statement).line) in self._by_line
            ):
                self._by_statement[statement] = line
        are_declared = all(n in functions and not functions[n].blocks for n in self._callees)
        return are_declared and len(self._by_statement) == len(self._by_line)

    def raise_after(self, builder: RaisingBuilder, runtime: Runtime, locator: Locator) -> None:
        """Raise the rest of the run that the builder's instruction begins, if it begins one."""
        if (first := self._by_statement.get(builder.instruction.statement)) is None:
            return
        block, gates, locate = builder.block, runtime.gates, locator.at
        known: dict[tuple[int, ...], list[SSAValue]] = {}
        for line, (column, gate, angles) in enumerate(self._by_line[first], first + 1):
            builder.location = location = locate(line, column)
            if (qubits := known.get(gate.qubits)) is None:
                qubits = [runtime.qubits.reference(builder, number) for number in gate.qubits]
                if runtime.qubits.are_shared:
                    known[gate.qubits] = qubits
            if gate.layout is None:
                gates.apply(builder, gate.signature.gate, angles, qubits, gate.signature.adjoint)
                continue
            operands = [*map(builder.angle, angles), *qubits] if angles else qubits
            fast.append(
                block, fast.create(gate.layout[0], operands, (), gate.layout[1].copy(), location)
            )
            gates.count(builder)
