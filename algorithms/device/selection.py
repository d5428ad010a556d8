"""Rewrite a routed circuit into a device's own instructions, for the fewest cycles.

The one-qubit gates of each qubit gather into one rotation. Before a CZ or a measurement only the
part that does not commute with it is played, and the rest is carried on.
"""

from collections.abc import Container, Sequence
from math import inf, pi, remainder, tau

from xquake.algorithms.angles import Affine, Angle, is_multiple
from xquake.algorithms.device import Native, bloch
from xquake.algorithms.device.bloch import IDENTITY, NORTH, Quaternion, Z, azimuth, image, then
from xquake.algorithms.device.instruction_set import (
    AS_ROTATION,
    ROTATIONS,
    InstructionSet,
    is_rotation,
    name_of,
)
from xquake.algorithms.device.pulses import Pulse, PulseSet, Word, pulse_set
from xquake.algorithms.gates import GATES, expand, step
from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction


class Inexpressible(Exception):
    """The device's instructions cannot make this step."""

    def __init__(self, instruction: Instruction) -> None:
        super().__init__(instruction)
        self.instruction = instruction


def cycles_of(natives: Sequence[Native], *gates: str) -> float:
    """Return the cycles of the quickest instruction for any of the gates, or infinity."""
    return min((native.cycles for native in natives if native.gate in gates), default=inf)


def prefers_swap(natives: Sequence[Native]) -> bool:
    """Tell whether a swap is as quick as three entangling gates with pulses between them."""
    return cycles_of(natives, "swap") < 3 * cycles_of(natives, "cx", "cz") + 3


class Selector:
    def __init__(self, instructions: InstructionSet, names: Container[str] = GATES) -> None:
        """Only the entries of the gate table in `names` are written."""
        self.instructions = instructions
        self.names = names
        self._pulses: dict[int, PulseSet] = {}
        self._found: dict[tuple[str, tuple[int, ...]], Native | None] = {}

    def select(
        self,
        circuit: Sequence[Instruction],
        zeroed: bool = False,
        discarded: bool = False,
        keep_phase: bool = False,
    ) -> list[Instruction]:
        """Rewrite a circuit into the device's instructions, or raise `Inexpressible`.

        With `zeroed`, all qubits start in |0>, and with `discarded` none is used afterwards.
        With `keep_phase`, a `phase` makes a circuit that only has gates exactly equal.
        """
        writer = _Writer(self, {q for gate in circuit for q in gate.qubits} if zeroed else set())
        for instruction in circuit:
            writer.take(instruction)
        for qubit in () if discarded else list(writer.pending):
            writer.settle(qubit)
        if keep_phase and not is_multiple(writer.phase, tau):
            anchor = circuit[-1]
            phase = step("phase", anchor.targets[:1], writer.phase)
            writer.written.append(phase._replace(origin=anchor.origin))
        return writer.written

    def native(self, name: str, qubits: tuple[int, ...]) -> Native | None:
        """Return the instruction for a step without angles, if it has one that is allowed."""
        if (name, qubits) not in self._found:
            wanted = step(name, qubits) if name in GATES else Instruction(name, qubits)
            allowed = name in self.names or name not in GATES
            self._found[name, qubits] = self.instructions.find(wanted) if allowed else None
        return self._found[name, qubits]

    def pulses(self, qubit: int) -> PulseSet:
        if qubit not in self._pulses:
            fixed: list[tuple[Pulse, int]] = []
            rotations: dict[int, int] = {}
            for native in self.instructions.available((qubit,)):
                if not is_rotation(native):
                    fixed += [(pulse, native.cycles) for pulse in self._spellings(native)[:1]]
                elif native.gate in self.names:
                    rotations.setdefault(ROTATIONS.index(native.gate), native.cycles)
            self._pulses[qubit] = pulse_set(tuple(fixed), tuple(rotations.items()))
        return self._pulses[qubit]

    def _spellings(self, native: Native) -> list[Pulse]:
        """The gates that may stand for a fixed one-qubit instruction."""
        if native.gate == "h":
            return [Pulse("h", ())] if "h" in self.names else []
        rotation, angle = AS_ROTATION.get(native.gate or "", (native.gate, native.angle))
        if rotation is None or angle is None:
            return []
        named = [
            Pulse(name, ())
            for name, (other, its_angle) in AS_ROTATION.items()
            if other == rotation and is_multiple(its_angle - angle, tau)
        ]
        spellings = [*named, Pulse(rotation, (angle,))]
        return [pulse for pulse in spellings if pulse.name in self.names]


class _Writer:
    def __init__(self, selector: Selector, in_zero: set[int]) -> None:
        self.selector = selector
        self.in_zero = in_zero
        self.written: list[Instruction] = []
        self.phase: Angle = 0.0
        self.pending: dict[int, tuple[Quaternion, list[tuple[Quaternion, Instruction]]]] = {}
        """For each qubit, the rotation still to be played, and its factors with their causes."""

    def take(self, instruction: Instruction) -> None:
        name, qubits, angles = name_of(instruction), instruction.qubits, instruction.angles
        if name in (BARRIER, MEASURE, RESET):
            self._non_gate(instruction)
        elif name == "phase":
            self.phase += angles[0]
        elif name in ("cx", "cz"):
            self._entangle(instruction)
        elif name == "swap" and self._swaps_natively(qubits):
            self._write_swap(instruction)
        elif name is None:
            raise Inexpressible(instruction)
        elif len(qubits) == 1 and name != "exp_pauli" and Affine not in map(type, angles):
            self._gather(qubits[0], name, instruction, *angles)  # type: ignore[arg-type]
        elif name in ROTATIONS:
            self._play_unknown_angle(instruction)
        else:
            entry = GATES[name]
            for part in expand(instruction, entry.rules[0], entry.num_controls):
                self.take(part)

    def _gather(self, qubit: int, name: str, cause: Instruction, *angles: float) -> None:
        rotation, phase = bloch.rotation_of(name, angles)
        whole, factors = self.pending.get(qubit) or (IDENTITY, [])
        factors.append((rotation, cause))
        self.pending[qubit] = then(whole, rotation), factors
        self.phase += phase

    def _non_gate(self, instruction: Instruction) -> None:
        name, qubits = instruction.name, instruction.qubits
        if name != BARRIER and self.selector.native(name, qubits) is None:
            raise Inexpressible(instruction)
        for qubit in qubits:
            if name == BARRIER:
                self.settle(qubit)
            elif name == MEASURE:
                self._align(qubit, either=False)
            self.pending.pop(qubit, None)
        self.written.append(instruction)

    def _entangle(self, gate: Instruction) -> None:
        """Write a CX or CZ as whichever of the two is quicker, in a direction that is coupled."""
        control, target = pair = gate.qubits
        options = [
            (native.cycles, name != "c" + gate.name, qubits != pair, name, qubits)
            for name in ("cx", "cz")
            for qubits in (pair, pair[::-1])
            if (native := self.selector.native(name, qubits))
        ]
        if not options:
            raise Inexpressible(gate)
        *_, name, qubits = min(options)
        changed = {target} if gate.name == "x" else set()
        changed ^= {qubits[1]} if name == "cx" else set()
        for qubit in sorted(changed):
            self._gather(qubit, "h", gate)
        if name == "cx":
            self._align(qubits[0], either=False)
            self.settle(qubits[1])
        else:
            # An X that is carried through a CZ leaves a Z on the other qubit.
            flipped = self._align(control, either=True), self._align(target, either=True)
            for qubit, is_due in zip((target, control), flipped):
                if is_due:
                    self._gather(qubit, "z", gate)
            self.phase += pi * all(flipped)
        self.in_zero.difference_update(pair)
        self.written.append(step(name, qubits)._replace(origin=gate.origin))
        for qubit in sorted(changed):
            self._gather(qubit, "h", gate)

    def _swaps_natively(self, qubits: tuple[int, ...]) -> bool:
        pairs, names = (qubits, qubits[::-1]), ("swap", "cx", "cz")
        natives = [self.selector.native(name, pair) for name in names for pair in pairs]
        return prefers_swap(list(filter(None, natives)))

    def _write_swap(self, gate: Instruction) -> None:
        """What is pending goes with its qubit."""
        a, b = gate.qubits
        carried = {b: self.pending.pop(a, None), a: self.pending.pop(b, None)}
        self.pending.update({qubit: rest for qubit, rest in carried.items() if rest})
        if (a in self.in_zero) != (b in self.in_zero):
            self.in_zero ^= {a, b}
        pair = (a, b) if self.selector.native("swap", (a, b)) else (b, a)
        self.written.append(gate._replace(targets=pair))

    def _play_unknown_angle(self, gate: Instruction) -> None:
        (qubit,), axis = gate.qubits, ROTATIONS.index(gate.name)
        word = self.selector.pulses(qubit).about(axis, gate.angles[0])
        if word is None:
            raise Inexpressible(gate)
        self.settle(qubit)
        self._play(qubit, word, gate)
        self.phase += pi * (word.rotation[0] < 0)

    def _align(self, qubit: int, either: bool) -> bool:
        """Play all but a final Z rotation and, with `either`, an X. Tell whether an X is left."""
        if qubit not in self.pending:
            return False
        rotation, factors = self.pending[qubit]
        pulses, cause = self.selector.pulses(qubit), factors[-1][1]
        if qubit in self.in_zero and (word := pulses.from_pole(rotation)):
            wanted, reached = image(rotation, NORTH), image(word.rotation, NORTH)
            rest = bloch.about(Z, azimuth(wanted, Z) - azimuth(reached, Z))
        elif word := pulses.to_pole(rotation, either):
            rest = then(bloch.undo(word.rotation), rotation)
        else:
            self.settle(qubit)
            return False
        self._play(qubit, word, cause)
        self.pending[qubit] = rest, [(rest, cause)]
        return image(rest, NORTH)[Z] < 0

    def settle(self, qubit: int) -> None:
        """Play all that is pending: as one rotation if that can be done, or else in parts."""
        _, factors = self.pending.pop(qubit, (IDENTITY, []))
        parts = [factors] if factors else []
        while parts:
            part, rotation = parts.pop(), IDENTITY
            for factor, _ in part:
                rotation = then(rotation, factor)
            if word := self.selector.pulses(qubit).exactly(rotation):
                self._play(qubit, word, part[-1][1])
                self.phase += pi * (then(bloch.undo(word.rotation), rotation)[0] < 0)
            elif len(part) == 1:
                raise Inexpressible(part[0][1])
            else:
                parts += part[len(part) // 2 :], part[: len(part) // 2]
        self.in_zero.discard(qubit)

    def _play(self, qubit: int, word: Word, cause: Instruction) -> None:
        for name, angles in word.pulses:
            self.written.append(Instruction(name, (qubit,), (), angles, origin=cause.origin))
            self.phase -= 0 if Affine in map(type, angles) else bloch.rotation_of(name, angles)[1]
        if word.pulses:
            self.in_zero.discard(qubit)
        if not isinstance(self.phase, Affine):
            self.phase = remainder(self.phase, tau)
