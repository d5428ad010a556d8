"""Find the instruction of a device that performs a gate, and what it occupies while it runs."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from math import pi, tau
from typing import NamedTuple

from xquake.algorithms.angles import is_multiple
from xquake.algorithms.device.description import Device, Native, Sharing
from xquake.algorithms.device.parts import Parts, steps_of
from xquake.algorithms.gates import entry_of
from xquake.algorithms.gates.rotations import FIXED_ROTATIONS
from xquake.algorithms.instruction import BARRIER, NON_GATES, Instruction

ROTATIONS = ("rx", "ry", "rz")
AS_ROTATION = {name: (f"r{a.lower()}", k * pi / 4) for name, (a, k) in FIXED_ROTATIONS.items()}
"""The gates that equal a rotation up to a global phase, which a device does not tell apart."""

TIMELESS = frozenset({BARRIER, "phase"})
"""Steps for which a device does nothing."""


class Claim(NamedTuple):
    """The use of one instrument by one instruction."""

    instrument: int
    """An index into the device's instruments."""
    sharing: Sharing
    function: tuple[str | None, ...]


class Usage(NamedTuple):
    """The qubits and instruments that one instruction occupies, and for how many cycles."""

    cycles: int
    qubits: tuple[int, ...]
    claims: tuple[Claim, ...] = ()


def name_of(instruction: Instruction) -> str | None:
    """Return the name of the gate's entry in the table, or that of a step that is no gate."""
    if instruction.name in NON_GATES:
        return instruction.name
    entry = entry_of(instruction)
    return entry and entry.name


class InstructionSet:
    def __init__(self, device: Device) -> None:
        self.device = device
        self._by_qubits: dict[tuple[int, ...], list[Native]] = defaultdict(list)
        for native in device.natives:
            if native.gate is not None:
                self._by_qubits[native.qubits].append(native)
        self._parts = Parts(device.natives)
        self._available: dict[tuple[int, ...], list[Native]] = {}
        self._usages: dict[tuple[str, tuple[int, ...]], Usage] = {}

    def available(self, qubits: tuple[int, ...]) -> list[Native]:
        """List the instructions for known gates that take these operands, quickest first."""
        if qubits not in self._available:
            general, special = self._by_qubits.get((), []), self._by_qubits.get(qubits, [])
            by_name = {native.name: native for native in general + special}
            self._available[qubits] = sorted(
                by_name.values(), key=lambda n: (n.cycles, is_rotation(n), len(n.name))
            )
        return self._available[qubits]

    def find(self, instruction: Instruction) -> Native | None:
        """Return the quickest instruction that equals this one up to a global phase."""
        name, qubits = name_of(instruction), instruction.qubits
        if name is None or len(qubits) > 2:
            return None
        if len(qubits) == 2 and not self.device.couples(*qubits):
            return None
        if not self.device.natives:
            return Native(name, gate=name)
        given = instruction.angles[0] if instruction.angles else None
        rotation, angle = AS_ROTATION.get(name, (name, given))
        for native in self.available(qubits):
            assert native.gate is not None
            if native.gate == name and native.angle is None:
                return native
            its_rotation, its_angle = AS_ROTATION.get(native.gate, (native.gate, native.angle))
            comparable = its_rotation == rotation and angle is not None and its_angle is not None
            if comparable and is_multiple(angle - its_angle, tau):  # type: ignore[operator]
                return native
        return None

    def usage(self, instruction: Instruction) -> Usage | None:
        """Return what the instruction occupies, or None if the device does not have it."""
        qubits = instruction.qubits
        if instruction.name in TIMELESS and not instruction.controls:
            return Usage(0, qubits)
        if (native := self.find(instruction)) is None:
            return None
        if (native.name, qubits) not in self._usages:
            busy = tuple(dict.fromkeys(qubits + native.reserves))
            claims = tuple(self._claims(native, qubits))
            self._usages[native.name, qubits] = Usage(native.cycles, busy, claims)
        return self._usages[native.name, qubits]

    def _claims(self, native: Native, qubits: tuple[int, ...]) -> Iterator[Claim]:
        """The instruments of its parts are held for as long as the whole instruction runs."""
        reached = self._parts.reached(native, qubits)
        parts = [(part, where) for (_, where), part in reached.items() if part and where]
        for index, instrument in enumerate(self.device.instruments):
            users = [part for part, where in parts if instrument.serves(part, where)]
            if not users:
                continue
            functions = [tuple(map(part.tags.get, instrument.function)) for part in users]
            sharing = instrument.sharing
            is_steady = sharing is not Sharing.ALIGNED and len(set(functions)) == 1
            if is_steady or users == [native] or sharing is Sharing.EXCLUSIVE:
                yield Claim(index, sharing, functions[0])
            else:
                # When each part runs is not known, but the same steps keep time with each other.
                names = (name for name, _ in steps_of(native, qubits))
                yield Claim(index, Sharing.ALIGNED, (*names, *chain(*functions)))


def is_rotation(native: Native) -> bool:
    """Tell whether the instruction takes an angle as an operand."""
    return native.gate in ROTATIONS and native.angle is None
