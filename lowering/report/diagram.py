"""Lay out a static kernel in rows and columns, which `text.py` and `svg.py` then draw."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from xquake.algorithms.instruction import BARRIER, MEASURE, Instruction
from xquake.analysis.circuits.program import Branch, Item, Loop, Program, instructions_in
from xquake.dialects.durations import duration_of
from xquake.dialects.kernels import REGISTER_NAME, short_name
from xquake.dialects.platform import mapping_report, timing_of
from xquake.ir.locations import error_at
from xquake.lowering.report.captions import Captions, printable
from xquake.lowering.report.statistics import is_global_phase

MOST_CELLS = 2_000_000
BOX, MEASUREMENT, SWAP, WALL, OPEN, DIVIDE, CLOSE = range(7)
"""The kinds of mark. `OPEN`, `DIVIDE` and `CLOSE` bound the regions of a branch or a loop."""


class Mark(NamedTuple):
    """One element of a diagram: a gate, a barrier, or a frame's edge at a branch or loop."""

    kind: int
    texts: dict[int, str]
    """By row: the targets of a gate, or the first and last row of a frame."""
    controls: dict[int, bool]
    """By row: whether the control is negated."""
    end: int | None = None
    """The cycle in which a scheduled step ends."""

    @property
    def span(self) -> range:
        rows = [*self.texts, *self.controls]
        return range(min(rows), max(rows) + 1)


class Diagram(NamedTuple):
    title: str
    rows: list[str]
    columns: list[list[Mark]]
    """The marks of one column have no row in common, nor cross each other."""
    cycles: dict[int, int]
    """For a schedule: the cycle that begins at the left edge of a column, by column."""


def diagram_of(program: Program) -> Diagram:
    mapping = mapping_report(program.function)
    qubits, names = sorted(program.qubits), _names(program)
    if mapping:
        places = {place: qubit for qubit, place in enumerate(mapping.initial_placement)}
        used = {qubit for step in instructions_in(program.items) for qubit in step.qubits}
        qubits = sorted(used | {*places})
        names = {q: f"q{places[q]}→{q}" if q in places else str(q) for q in qubits}
    layout = _Layout(program, qubits)
    if mapping and mapping.cycles is not None:
        layout.schedule(program.items)
    else:
        layout.place_all(program.items)
    title = printable(short_name(program.function))
    return Diagram(title, [names[qubit] for qubit in qubits], layout.columns, layout.cycles)


def _names(program: Program) -> dict[int, str]:
    registers = {
        qubit: printable(str(getattr(origin.attributes.get(REGISTER_NAME), "data", "")))
        for qubit, origin in sorted(program.qubits.items())
    }
    sizes, seen, names = Counter(registers.values()), Counter[str](), {}
    for qubit, name in registers.items():
        names[qubit] = f"{name}[{seen[name]}]" if sizes[name] > 1 else name
        names[qubit] = names[qubit] if name else f"q{qubit}"
        seen[name] += 1
    return names


class _Layout:
    def __init__(self, program: Program, qubits: list[int]) -> None:
        self.columns: list[list[Mark]] = []
        self.cycles: dict[int, int] = {}
        self._function, self._captions = program.function, Captions(program)
        self._rows = {qubit: row for row, qubit in enumerate(qubits)}
        self._free = [0] * len(qubits)
        """For each row, the first column after all that touches or crosses it."""
        self._floor = self._after_measurements = 0

    def place_all(self, items: Sequence[Item]) -> None:
        for item in items:
            if isinstance(item, Instruction):
                self._step(item)
            elif isinstance(item, Branch | Loop):
                self._frame(item)

    def schedule(self, items: Sequence[Item]) -> None:
        """Each cycle in which something starts or ends opens a column."""
        starting: dict[int, list[tuple[Item, int]]] = {0: []}
        for item in items:
            if isinstance(item, Instruction | Branch | Loop) and (timing := timing_of(item.origin)):
                starting.setdefault(timing[0], []).append((item, sum(timing)))
                starting.setdefault(sum(timing), [])
        for cycle in sorted(starting):
            self._floor = len(self.columns)
            self.cycles[self._floor] = cycle
            self.columns.append([])
            for item, end in starting[cycle]:
                self._step(item, end) if isinstance(item, Instruction) else self.place_all([item])

    def _step(self, step: Instruction, end: int | None = None) -> None:
        if is_global_phase(step) or not step.targets:
            return
        kind = {MEASURE: MEASUREMENT, BARRIER: WALL, "swap": SWAP}.get(step.name, BOX)
        kind = kind if duration_of(step) is None else BOX
        texts = {
            self._rows[qubit]: self._captions.gate(step, index) if kind < SWAP else ""
            for index, qubit in enumerate(step.targets)
        }
        if step.name == "ecr":
            texts = {row: f"{text} {index}" for index, (row, text) in enumerate(texts.items())}
        flags = step.negated or [False] * len(step.controls)
        controls = {self._rows[qubit]: flag for qubit, flag in zip(step.controls, flags)}
        follows = any(not isinstance(angle, int | float) for angle in step.angles)
        column = self._place(Mark(kind, texts, controls, end), self._after_measurements * follows)
        if kind == MEASUREMENT:
            self._after_measurements = max(self._after_measurements, column + 1)

    def _frame(self, item: Branch | Loop) -> None:
        rows = [self._rows[qubit] for step in instructions_in([item]) for qubit in step.qubits]
        if not rows:
            return

        def edge(kind: int, text: str) -> None:
            self._place(Mark(kind, {max(rows): "", min(rows): text}, {}), self._after_measurements)

        first, second = (body.items for body in item.bodies)
        has_first, has_second = (any(instructions_in(part)) for part in (first, second))
        if isinstance(item, Loop):
            opening = "repeat" if has_first else self._captions.condition("while", item.condition)
            middle = self._captions.condition("while", item.condition) if has_first else ""
        else:
            opening = self._captions.condition("if" if has_first else "unless", item.condition)
            middle = "else" if has_first and has_second else ""
        edge(OPEN, opening)
        self.place_all(first)
        if middle:
            edge(DIVIDE, middle)
        self.place_all(second)
        edge(CLOSE, "")

    def _place(self, mark: Mark, earliest: int) -> int:
        span = mark.span
        column = max(self._floor, earliest, *self._free[span.start : span.stop])
        self._free[span.start : span.stop] = [column + 1] * len(span)
        if column == len(self.columns):
            self.columns.append([])
        if len(self.columns) * len(self._free) > MOST_CELLS:
            message = f"the circuit is too large to draw: it has over {MOST_CELLS:,} cells"
            raise error_at(self._function, message, "xquake stats describes it in numbers")
        self.columns[column].append(mark)
        return column
