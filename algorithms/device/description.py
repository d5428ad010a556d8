"""The plain records in which a platform describes a device to the router and the scheduler."""

from collections.abc import Mapping, Sequence
from enum import Enum
from types import MappingProxyType
from typing import NamedTuple

Pair = tuple[int, int]


class Native(NamedTuple):
    """An instruction of the device."""

    name: str
    cycles: int = 1
    gate: str | None = None
    """What it does: an entry of the gate table, "measure" or "reset". None if that is unknown."""
    angle: float | None = None
    """The angle of a rotation that takes no operand for it."""
    qubits: tuple[int, ...] = ()
    """The only operands that it takes. Empty if it takes any."""
    reserves: tuple[int, ...] = ()
    """Further qubits that it keeps busy, such as one that is parked during a CZ."""
    tags: Mapping[str, str] = MappingProxyType({})
    """The keys by which instruments select it and tell its function."""
    decomposition: tuple[str, ...] = ()
    """The lines of cQASM 1 that the device's own tools put in its place."""
    error_rate: float | None = None
    own_bit: bool = False
    """For a measurement: it takes no bit, but writes the one that has its qubit's number."""


class Sharing(Enum):
    """The rule for when two instructions may use an instrument at once."""

    EXCLUSIVE = "exclusive"
    ALIGNED = "aligned"
    """If they need the same function of it, and start and end together."""
    OVERLAPPING = "overlapping"
    """If they need the same function of it."""


class Instrument(NamedTuple):
    """A piece of control electronics that several qubits share."""

    name: str
    sharing: Sharing
    function: tuple[str, ...] = ()
    """The tags whose values are the function that an instruction needs."""
    one_qubit_tags: Mapping[str, Sequence[str]] = MappingProxyType({})
    """A one-qubit instruction uses it only if each of these tags has one of the values."""
    two_qubit_tags: Mapping[str, Sequence[str]] = MappingProxyType({})
    qubits: tuple[int, ...] = ()
    """Where one-qubit instructions use it."""
    first_operands: tuple[int, ...] = ()
    second_operands: tuple[int, ...] = ()
    couplings: tuple[Pair, ...] = ()
    """A two-qubit instruction uses it on these pairs, and where an operand is listed above."""

    def serves(self, native: Native, qubits: tuple[int, ...]) -> bool:
        if len(qubits) == 1:
            wired, wanted = qubits[0] in self.qubits, self.one_qubit_tags
        else:
            listed = qubits[0] in self.first_operands or qubits[1] in self.second_operands
            wired, wanted = listed or qubits in self.couplings, self.two_qubit_tags
        return wired and all(native.tags.get(key) in values for key, values in wanted.items())


class Device(NamedTuple):
    name: str
    qubits: Sequence[int]
    """In rising order. The numbers may have gaps."""
    couplings: Mapping[Pair, float] | None = None
    """The error rate of each directed pair, control first; 0 if unknown. None couples all."""
    cycle_time: int = 1
    """In nanoseconds."""
    natives: tuple[Native, ...] = ()
    """Empty if the device runs any gate on one or two qubits, each in one cycle."""
    instruments: tuple[Instrument, ...] = ()

    def couples(self, first: int, second: int) -> bool:
        return self.couplings is None or (first, second) in self.couplings
