"""Give Qiskit's operations for a gate, a reset, a barrier or a delay, with the exact phase."""

from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import Any, NamedTuple

from qiskit.circuit import Barrier, Delay, Reset, library
from qiskit.circuit import Duration as QiskitDuration
from qiskit.circuit.classical import expr

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates import GATES, entry_of, expand, step
from xquake.algorithms.instruction import Instruction
from xquake.dialects.durations import Duration

_RENAMED = {"r1": "p", "cr1": "cp", "u3": "u", "phased_rx": "r"}


class Step(NamedTuple):
    """An operation of Qiskit's on numbered qubits."""

    operation: Any
    qubits: tuple[int, ...] = ()
    clbits: tuple[Any, ...] = ()


@cache
def _class_of(name: str) -> Any:
    return library.get_standard_gate_name_mapping()[_RENAMED.get(name, name)].base_class


def gate_steps(gate: Instruction, convert: Callable[[Angle], Any]) -> Iterator[Step]:
    """`convert` gives Qiskit's form of an angle."""
    if (rewritten := _rewritten(gate)) is not None:
        for part in rewritten:
            yield from gate_steps(part, convert)
        return
    angles, count = [convert(angle) for angle in gate.angles], len(gate.controls)
    state = sum(1 << place for place in range(count) if not (gate.negated and gate.negated[place]))
    if gate.name == "phase":
        yield Step(library.GlobalPhaseGate(*angles))
    elif entry := entry_of(gate._replace(negated=())):
        options = {"ctrl_state": state} if any(gate.negated) else {}
        yield Step(_class_of(entry.name)(*angles, **options), gate.qubits)
    elif gate.name in ("x", "r1"):
        kind = library.MCXGate if gate.name == "x" else library.MCPhaseGate
        yield Step(kind(*angles, count, ctrl_state=state), gate.qubits)
    else:
        # Without `annotated`, Qiskit synthesises the gate at once, at great cost.
        base = _class_of(gate.name)(*angles)
        yield Step(base.control(count, ctrl_state=state, annotated=True), gate.qubits)


def _rewritten(gate: Instruction) -> list[Instruction] | None:
    """Other gates for one that Qiskit has no standard gate for."""
    if gate.name == "exp_pauli":
        return expand(gate, GATES[gate.name].rules[0])
    if gate.name != "phase" or not gate.controls:
        return None
    *others, last = gate.controls
    flags = gate.negated[:-1] if any(gate.negated[:-1]) else ()
    flips = [step("x", last)] if any(gate.negated[-1:]) else []
    rotation = gate._replace(name="r1", targets=(last,), controls=tuple(others), negated=flags)
    return [*flips, rotation, *flips]


def reset_step(reset: Instruction) -> Step:
    return Step(Reset(), reset.targets)


def barrier_steps(
    qubits: tuple[int, ...], duration: Duration | None, stretch: Callable[[str], Any]
) -> list[Step]:
    """Qiskit's delay has one qubit, so a barrier makes several of them start together."""
    is_needed = len(qubits) > (0 if duration is None else 1)
    steps = [Step(Barrier(len(qubits)), qubits)] if is_needed else []
    if duration is None:
        return steps
    return steps + [Step(_delay(duration, stretch), (qubit,)) for qubit in qubits]


def _delay(duration: Duration, stretch: Callable[[str], Any]) -> Any:
    seconds, dt, stretches = duration
    if not (stretches or seconds or dt % 1):
        return Delay(round(dt), "dt")
    if not (stretches or dt):
        nanoseconds = round(seconds * 1e9)
        is_whole = Duration.of(nanoseconds, "ns") == duration
        return Delay(nanoseconds, "ns") if is_whole else Delay(seconds, "s")
    units = [(stretch(name), factor) for name, factor in stretches]
    units += [(QiskitDuration.s(1.0), seconds), (QiskitDuration.dt(1), dt)]
    terms = [unit if k == 1 else expr.mul(unit, float(k)) for unit, k in units if k]
    return Delay(reduce(expr.add, terms))
