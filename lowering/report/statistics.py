"""Count the qubits, gates and depth of a static kernel, for `xquake stats`."""

from collections import Counter
from collections.abc import Hashable, Sequence
from math import pi
from typing import NamedTuple

from xquake.algorithms.angles import Affine, is_multiple
from xquake.algorithms.gates import entry_of
from xquake.algorithms.instruction import BARRIER, MEASURE, NON_GATES, RESET, Instruction
from xquake.analysis.circuits.program import (
    Branch,
    Item,
    Loop,
    Program,
    instructions_in,
    walk_items,
)
from xquake.dialects.platform import MappingReport, mapping_report


class Statistics(NamedTuple):
    """The size and depth of a circuit, as `xquake.stats` returns them.

    Both regions of a branch are counted, and the body of a loop once. A global phase is not.
    """

    qubits: int
    gates: int
    two_qubit_gates: int
    larger_gates: int
    t_count: int
    """The gates t and tdg, and the rotations about Z by an odd multiple of π/4."""
    measurements: int
    resets: int
    depth: int
    """The longest chain of gates, measurements and resets, through qubits or measured values."""
    two_qubit_depth: int
    branches: int
    loops: int
    kinds: dict[str, int]
    """How often each gate occurs, the most frequent first."""
    mapping: MappingReport | None = None

    def as_dict(self) -> dict[str, object]:
        return self._asdict() | {"mapping": self.mapping and self.mapping._asdict()}

    def __str__(self) -> str:
        rows: list[tuple[str, object]] = [("qubits", self.qubits), ("gates", self.gates)]
        rows += [(f"  {kind}", number) for kind, number in self.kinds.items()]
        rows.append(("two-qubit gates", self.two_qubit_gates))
        rows += [("larger gates", self.larger_gates)] * bool(self.larger_gates)
        rows += [("T count", self.t_count), ("measurements", self.measurements)]
        rare = {"resets": self.resets, "branches": self.branches, "loops": self.loops}
        rows += [(name, number) for name, number in rare.items() if number]
        rows += [("depth", self.depth), ("two-qubit depth", self.two_qubit_depth)]
        if mapping := self.mapping:
            rows.append(("swaps added", mapping.swaps))
            rows += [("cycles", mapping.cycles)] * (mapping.cycles is not None)
        digits = max(len(f"{number:,}") for _, number in rows)
        lines = [f"{name:17}  {number:{digits},}" for name, number in rows]
        if mapping:
            for when, places in zip(("initial", "final"), mapping[1:3]):
                pairs = " ".join(f"q{qubit}→{place}" for qubit, place in enumerate(places))
                lines.append(f"{when + ' placement':17}  {pairs}")
        return "\n".join(lines)


def is_global_phase(instruction: Instruction) -> bool:
    return instruction.name == "phase" and not instruction.controls


def statistics_of(program: Program) -> Statistics:
    steps = [step for step in instructions_in(program.items) if not is_global_phase(step)]
    gates = [step for step in steps if step.name not in NON_GATES]
    names, widths = Counter(s.name for s in steps), Counter(len(gate.qubits) for gate in gates)
    items = Counter(map(type, walk_items(program.items)))
    kinds = Counter(map(_kind, gates))
    mapping = mapping_report(program.function)
    used = {q for step in steps for q in step.qubits} if mapping else program.qubits.keys()
    return Statistics(
        qubits=len(used | set(mapping.initial_placement if mapping else ())),
        gates=len(gates),
        two_qubit_gates=widths[2],
        larger_gates=len(gates) - widths[1] - widths[2],
        t_count=sum(map(_is_t, gates)),
        measurements=names[MEASURE],
        resets=names[RESET],
        depth=_depth(program.items, 1),
        two_qubit_depth=_depth(program.items, 2),
        branches=items[Branch],
        loops=items[Loop],
        kinds=dict(sorted(kinds.items(), key=lambda item: (-item[1], item[0]))),
        mapping=mapping,
    )


def _kind(gate: Instruction) -> str:
    """The table's name, or else one such as "c3x", whether the controls are negated or not."""
    if entry := entry_of(gate._replace(negated=()) if gate.negated else gate):
        return entry.name
    controls = len(gate.controls)
    return ("c" * controls if controls < 3 else f"c{controls}") + gate.name


def _is_t(gate: Instruction) -> bool:
    is_rotation = gate.name in ("rz", "r1") and is_multiple(gate.angles[0] - pi / 4, pi / 2)
    return not gate.controls and (is_rotation or gate.name in ("t", "tdg"))


def _depth(items: Sequence[Item], least_width: int) -> int:
    ready: dict[Hashable, int] = {}
    _advance(items, ready, 0, least_width)
    return max(ready.values(), default=0)


def _advance(items: Sequence[Item], ready: dict[Hashable, int], floor: int, width: int) -> None:
    """Move `ready`, the time at which each qubit and value is done, past `items`."""

    def latest(keys: Sequence[Hashable]) -> int:
        return max([floor, *[ready.get(key, 0) for key in keys]])

    for item in items:
        if isinstance(item, Instruction):
            symbols = [s for angle in item.angles if isinstance(angle, Affine) for s in angle.terms]
            takes_time = item.name != BARRIER and not is_global_phase(item)
            end = latest([*item.qubits, *symbols]) + (takes_time and len(item.qubits) >= width)
            ready.update(dict.fromkeys(item.qubits, end))
            if item.name == MEASURE:
                ready[item.payload] = end
        elif isinstance(item, Branch):
            start = latest([item.condition])
            qubits = {q for step in instructions_in([item]) for q in step.qubits}
            before = {qubit: ready.get(qubit, 0) for qubit in qubits}
            _advance(item.then.items, ready, start, width)
            after = {qubit: ready.get(qubit, 0) for qubit in qubits}
            ready.update(before.items())
            _advance(item.otherwise.items, ready, start, width)
            ready.update({qubit: max(ready[qubit], after[qubit]) for qubit in qubits})
            for result, *values in zip(item.results, item.then.results, item.otherwise.results):
                ready[result] = max(start, latest(values))
        elif isinstance(item, Loop):
            ready.update(zip(item.test.arguments, [latest([value]) for value in item.initial]))
            _advance(item.test.items, ready, floor, width)
            _advance(item.body.items, ready, latest([item.condition]), width)
            done = latest([item.condition, *item.test.results, *item.body.results])
            ready.update(dict.fromkeys(item.results, done))
        else:
            ready.update(dict.fromkeys(item.results, latest([*item.operands])))
