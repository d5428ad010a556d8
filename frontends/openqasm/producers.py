"""List, for each tool that writes OpenQASM, the names that it uses and does not define.

Each gate has the tool's own matrix, global phase included. The reader imports this module only for
a file that needs it. A test holds the table in `docs/reference/openqasm.md` equal to this one.
"""

from collections.abc import Callable, Mapping, Sequence
from math import pi
from types import MappingProxyType
from typing import NamedTuple

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates import step
from xquake.algorithms.instruction import Instruction
from xquake.frontends.openqasm.quantum.library import LibraryGate, library, table_gate, table_gates


class Producer(NamedTuple):
    name: str
    version: int
    """The version in which `gates` are known."""
    gates: Sequence[LibraryGate] = ()
    """Known wherever the program has no gate or subroutine of that name."""
    includes_nothing: bool = False
    """Whether `gates` are known only in a program that includes no built-in file."""
    includes: Mapping[str, Sequence[LibraryGate]] = MappingProxyType({})
    """The gates of each of its include files, which also allow classical statements."""
    delays: Sequence[str] = ()
    """The opaque gates that are delays."""
    functions: Sequence[str] = ()
    """Functions of one number, known in both versions."""
    pragmas: Sequence[str] = ()
    """The pragmas that are applied. Any other with the same first word is refused."""


_BOTH = (0, 1)


def _circuit(name: str, num_qubits: int, steps: Callable[..., list[Instruction]]) -> LibraryGate:
    return LibraryGate(name, steps.__code__.co_argcount, num_qubits, 0, steps)


def _xy(theta: Angle) -> list[Instruction]:
    return [step("rxx", _BOTH, -theta / 2), step("ryy", _BOTH, -theta / 2)]


def _pswap(theta: Angle) -> list[Instruction]:
    return [step("swap", _BOTH), step("rzz", _BOTH, theta), step("phase", 0, theta / 2)]


def _molmer_sorensen(first: Angle, second: Angle, theta: Angle) -> list[Instruction]:
    into = [step("rz", 0, -first), step("rz", 1, -second)]
    return [*into, step("rxx", _BOTH, theta), step("rz", 0, first), step("rz", 1, second)]


def _phase_of_state(state: str) -> LibraryGate:
    """Braket's gate that multiplies one basis state of two qubits by a phase."""
    flips = [step("x", qubit) for qubit in _BOTH if state[qubit] == "0"]
    return _circuit(f"cphaseshift{state}", 2, lambda a: [*flips, step("cr1", _BOTH, a), *flips])


def _canonical(a: Angle, b: Angle, c: Angle) -> list[Instruction]:
    return [step("rxx", _BOTH, a), step("ryy", _BOTH, b), step("rzz", _BOTH, c)]


_BRAKET = [
    *table_gates("h x y z s t rx ry rz cy cz swap cswap ecr"),
    LibraryGate("i", 0, 1, 0, list),
    *(table_gate("si", "sdg"), table_gate("ti", "tdg")),
    *(table_gate("v", "sx"), table_gate("vi", "sxdg"), table_gate("cv", "sx", 1)),
    *(table_gate("cnot", "x", 1), table_gate("ccnot", "x", 2)),
    *(table_gate("phaseshift", "r1"), table_gate("cphaseshift", "r1", 1)),
    *map(_phase_of_state, ("00", "01", "10")),
    *(table_gate(axes, f"r{axes}") for axes in ("xx", "yy", "zz")),
    *(_circuit("xy", 2, _xy), _circuit("iswap", 2, lambda: _xy(pi)), _circuit("pswap", 2, _pswap)),
    table_gate("prx", "phased_rx"),
    _circuit("gpi", 1, lambda phi: [step("phased_rx", 0, pi, phi), step("phase", 0, pi / 2)]),
    _circuit("gpi2", 1, lambda phi: [step("phased_rx", 0, pi / 2, phi)]),
    _circuit("ms", 2, _molmer_sorensen),
]

_QUANTINUUM = [
    # Their `c3sqrtx` is described as the gate of qelib1.inc, but defined as its adjoint.
    *(gate for gate in library("qelib1.inc") or () if gate.name != "c3sqrtx"),
    *(table_gate("Rz", "rz"), table_gate("U1q", "phased_rx"), table_gate("RZZ", "rzz")),
    _circuit("ZZ", 2, lambda: [step("rzz", _BOTH, pi / 2)]),
    _circuit("Rxxyyzz", 2, _canonical),
]

PRODUCERS = (
    Producer(
        "Braket",
        3,
        _BRAKET,
        includes_nothing=True,
        pragmas=("braket unitary", "braket verbatim", "braket result probability"),
    ),
    Producer("Cirq", 3, table_gates("sxdg")),
    # PennyLane's global phase has the opposite sign to that of version 3.
    Producer("PennyLane", 2, [_circuit("gphase", 0, lambda phi: [step("phase", 0, -phi)])]),
    Producer(
        "pytket",
        2,
        table_gates("cs csdg"),
        includes={"hqslib1.inc": _QUANTINUUM, "hqslib1_dev.inc": _QUANTINUUM},
    ),
    Producer(
        "Qiskit", 2, delays=("delay",), functions=("abs", "sign", "conj", "asin", "acos", "atan")
    ),
)

GATES = {(p.version, gate.name): (p, gate) for p in PRODUCERS for gate in p.gates}
INCLUDES = {path: gates for p in PRODUCERS for path, gates in p.includes.items()}
DELAYS = frozenset(name for p in PRODUCERS for name in p.delays)
FUNCTIONS = frozenset(name for p in PRODUCERS for name in p.functions)
PRAGMAS = tuple(pragma for p in PRODUCERS for pragma in p.pragmas)
