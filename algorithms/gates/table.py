"""This table has one entry for each gate. To add a gate, add an entry."""

from itertools import pairwise
from math import pi, sqrt

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates.entry import Gate
from xquake.algorithms.gates.matrices import PAULIS, diagonal, euler, pauli_exponential, scaled
from xquake.algorithms.instruction import Instruction


def step(name: str, qubits: int | tuple[int, ...], *angles: Angle) -> Instruction:
    """Make the gate `name` on `qubits`, controls first: `step("crz", (0, 1), theta)`."""
    gate = GATES[name]
    qubits = (qubits,) if isinstance(qubits, int) else qubits
    split = gate.num_controls
    return Instruction(gate.base or name, qubits[split:], qubits[:split], angles)


def _on(qubits: int | tuple[int, ...], names: str) -> list[Instruction]:
    return [step(name, qubits) for name in names.split()]


def _cx(control: int = 0, target: int = 1) -> Instruction:
    return step("cx", (control, target))


def _between(before: str, middle: Instruction, after: str) -> list[Instruction]:
    """A two-qubit gate, with the same change of basis on each of its qubits."""
    return [step(before, 0), step(before, 1), middle, step(after, 0), step(after, 1)]


def _pauli_ladder(theta: Angle, word: str) -> list[Instruction]:
    """Turn each letter into Z, gather the parity on the last qubit, rotate it, and undo."""
    used = [qubit for qubit, letter in enumerate(word) if letter != "I"]
    if not used:
        return [step("phase", 0, theta)]
    into = [s for q in used for s in _on(q, {"X": "h", "Y": "sdg h", "Z": ""}[word[q]])]
    back = [s for q in reversed(used) for s in _on(q, {"X": "h", "Y": "h s", "Z": ""}[word[q]])]
    ladder = [_cx(*pair) for pair in pairwise(used)]
    return [*into, *ladder, step("rz", used[-1], -2 * theta), *reversed(ladder), *back]


def _toffoli() -> list[Instruction]:
    """Nielsen and Chuang, figure 4.9, without its Hadamards: CCZ from seven T gates."""
    return [
        *(_cx(1, 2), step("tdg", 2), _cx(0, 2), step("t", 2)),
        *(_cx(1, 2), step("tdg", 2), _cx(0, 2), step("t", 1), step("t", 2)),
        *(_cx(0, 1), step("t", 0), step("tdg", 1), _cx(0, 1)),
    ]


def _names(
    qasm: str = "", cqasm: str = "", openql: str = "", qis: str = "", **others: str
) -> dict[str, str]:
    """`qasm` serves both versions and `qis` every instruction set; `others` override them."""
    names = {"qasm2": qasm, "qasm3": qasm, "cqasm": cqasm, "openql": openql}
    names |= dict.fromkeys(("portable", "quantinuum", "nvqir"), qis)
    names |= {key.replace("_", "-"): name for key, name in others.items()}
    return {key: name for key, name in names.items() if name}


def _core_names(name: str, **others: str) -> dict[str, str]:
    controlled = f"{name}__ctl"
    sets = dict.fromkeys(("portable_ctl", "quantinuum_ctl", "nvqir_ctl"), controlled)
    return _names(name, name.capitalize(), name, f"{name}__body", **sets, **others)


def _dagger_names(name: str) -> dict[str, str]:
    sets = dict.fromkeys(("portable_ctl", "quantinuum_ctl"), f"{name}__ctladj")
    sets["nvqir_ctl"] = f"{name}dg__ctl"
    return _names(f"{name}dg", f"{name.upper()}dag", f"{name}dag", f"{name}__adj", **sets)


# fmt: off
_BASE_GATES = (
    Gate(
        "h", "Hadamard", in_quake=True, names=_core_names("h"),
        matrix=lambda: scaled(1 / sqrt(2), ((1, 1), (1, -1))),
        rules=(
            lambda: [step("z", 0), step("ry", 0, pi / 2)],
            lambda: [*_on(0, "s sx s"), step("phase", 0, -pi / 4)],
            lambda: [step("u2", 0, 0.0, pi)],
            lambda: _on(0, "s h t x tdg h sdg"),
        ),
    ),
    Gate(
        "x", "Pauli X", axes="X", in_quake=True, names=_core_names("x"),
        matrix=lambda: PAULIS["X"],
        rules=(
            lambda: [step("rx", 0, pi), step("phase", 0, pi / 2)],
            lambda: _on(0, "sx sx"),
            lambda: _on(0, "h z h"),
            lambda: [step("u3", 0, pi, 0.0, pi)],
        ),
    ),
    Gate(
        "y", "Pauli Y", axes="Y", in_quake=True, names=_core_names("y"),
        matrix=lambda: PAULIS["Y"],
        rules=(
            lambda: [step("ry", 0, pi), step("phase", 0, pi / 2)],
            lambda: [*_on(0, "z x"), step("phase", 0, pi / 2)],
            lambda: _on(0, "sdg x s"),
        ),
    ),
    Gate(
        "z", "Pauli Z", axes="Z", in_quake=True, names=_core_names("z"),
        matrix=lambda: PAULIS["Z"],
        rules=(lambda: [step("r1", 0, pi)], lambda: _on(0, "s s"), lambda: _on(0, "sdg sdg")),
    ),
    Gate(
        "s", "diag(1, i)", axes="Z", adjoint="sdg", in_quake=True, names=_core_names("s"),
        matrix=lambda: ((1, 0), (0, 1j)),
        rules=(lambda: [step("r1", 0, pi / 2)], lambda: _on(0, "t t"), lambda: _on(0, "z sdg")),
    ),
    Gate(
        "sdg", "diag(1, -i)", axes="Z", adjoint="s", names=_dagger_names("s"),
        matrix=lambda: ((1, 0), (0, -1j)),
        rules=(
            lambda: [step("r1", 0, -pi / 2)],
            lambda: _on(0, "tdg tdg"),
            lambda: _on(0, "z s"),
        ),
    ),
    Gate(
        "t", "diag(1, exp(iπ/4))", axes="Z", adjoint="tdg", in_quake=True, names=_core_names("t"),
        matrix=lambda: diagonal(0, pi / 4),
        rules=(lambda: [step("r1", 0, pi / 4)], lambda: _on(0, "s tdg")),
    ),
    Gate(
        "tdg", "diag(1, exp(-iπ/4))", axes="Z", adjoint="t", names=_dagger_names("t"),
        matrix=lambda: diagonal(0, -pi / 4),
        rules=(lambda: [step("r1", 0, -pi / 4)], lambda: _on(0, "sdg t")),
    ),
    Gate(
        "sx", "The square root of X", axes="X", adjoint="sxdg",
        names=_names("sx", portable="sx__body"),
        matrix=lambda: scaled(1 / 2, ((1 + 1j, 1 - 1j), (1 - 1j, 1 + 1j))),
        rules=(
            lambda: [step("rx", 0, pi / 2), step("phase", 0, pi / 4)],
            lambda: _on(0, "h s h"),
            lambda: [*_on(0, "z sxdg z"), step("phase", 0, pi / 2)],
        ),
    ),
    Gate(
        "sxdg", "The adjoint of sx", axes="X", adjoint="sx", names=_names(qasm2="sxdg"),
        matrix=lambda: scaled(1 / 2, ((1 - 1j, 1 + 1j), (1 + 1j, 1 - 1j))),
        rules=(
            lambda: [step("rx", 0, -pi / 2), step("phase", 0, -pi / 4)],
            lambda: _on(0, "h sdg h"),
            lambda: _on(0, "x sx"),
        ),
    ),
    Gate(
        "rx", "exp(-iθX/2)", 1, axes="X", period=4 * pi, in_quake=True, names=_core_names("rx"),
        matrix=lambda theta: pauli_exponential(-theta / 2, "X"),
        rules=(
            lambda theta: [step("h", 0), step("rz", 0, theta), step("h", 0)],
            lambda theta: [step("phased_rx", 0, theta, 0.0)],
            lambda theta: [step("s", 0), step("ry", 0, theta), step("sdg", 0)],
            lambda theta: [step("u3", 0, theta, -pi / 2, pi / 2)],
        ),
    ),
    Gate(
        "ry", "exp(-iθY/2)", 1, axes="Y", period=4 * pi, in_quake=True, names=_core_names("ry"),
        matrix=lambda theta: pauli_exponential(-theta / 2, "Y"),
        rules=(
            lambda theta: [step("sdg", 0), step("rx", 0, theta), step("s", 0)],
            lambda theta: [step("sx", 0), step("rz", 0, theta), step("sxdg", 0)],
            lambda theta: [step("phased_rx", 0, theta, pi / 2)],
            lambda theta: [step("u3", 0, theta, 0.0, 0.0)],
        ),
    ),
    Gate(
        "rz", "exp(-iθZ/2)", 1, axes="Z", period=4 * pi, in_quake=True, names=_core_names("rz"),
        matrix=lambda theta: diagonal(-theta / 2, theta / 2),
        rules=(
            lambda theta: [step("ry", 0, pi / 2), step("rx", 0, theta), step("ry", 0, -pi / 2)],
            lambda theta: [step("r1", 0, theta), step("phase", 0, -theta / 2)],
            lambda theta: [step("h", 0), step("rx", 0, theta), step("h", 0)],
            lambda theta: [step("sxdg", 0), step("ry", 0, theta), step("sx", 0)],
            lambda theta: [step("phased_rx", 0, pi, 0.0), step("phased_rx", 0, -pi, theta / 2)],
        ),
    ),
    Gate(
        "r1", "diag(1, exp(iθ))", 1, axes="Z", period=2 * pi, in_quake=True,
        names=_names(qasm2="u1", qasm3="p", nvqir="r1__body", nvqir_ctl="r1__ctl"),
        matrix=lambda theta: diagonal(0, theta),
        rules=(
            lambda theta: [step("rz", 0, theta), step("phase", 0, theta / 2)],
            lambda theta: [step("u3", 0, 0.0, 0.0, theta)],
            lambda theta: [step("h", 0), step("u2", 0, theta, pi)],
        ),
    ),
    Gate(
        "u2", "u3(π/2, φ, λ)", 2, in_quake=True, names=_names(qasm2="u2"),
        matrix=lambda phi, lam: euler(pi / 2, phi, lam),
        adjoint_angles=lambda phi, lam: (pi - lam, pi - phi),
        rules=(
            lambda phi, lam: [step("u3", 0, pi / 2, phi, lam)],
            lambda phi, lam: [step("r1", 0, lam - pi), step("h", 0), step("r1", 0, phi)],
            lambda phi, lam: [
                *(step("r1", 0, lam - pi / 2), step("sx", 0), step("r1", 0, phi + pi / 2)),
                step("phase", 0, -pi / 4),
            ],
        ),
    ),
    Gate(
        "u3", "Euler angles θ, φ, λ, with cos(θ/2) at top left", 3, in_quake=True,
        names=_names(qasm2="u3", nvqir="u3", nvqir_ctl="u3__ctl"),
        matrix=euler,
        adjoint_angles=lambda theta, phi, lam: (-theta, -lam, -phi),
        rules=(
            lambda theta, phi, lam: [
                *(step("rz", 0, lam), step("ry", 0, theta), step("rz", 0, phi)),
                step("phase", 0, (phi + lam) / 2),
            ],
            lambda theta, phi, lam: [
                *(step("rz", 0, lam), step("sx", 0), step("rz", 0, theta + pi), step("sx", 0)),
                *(step("rz", 0, phi + pi), step("phase", 0, (phi + lam + pi) / 2)),
            ],
            lambda theta, phi, lam: [
                step("phased_rx", 0, theta, pi / 2 - lam), step("r1", 0, phi + lam),
            ],
        ),
    ),
    Gate(
        "phased_rx", "A rotation by θ about cos(φ)X + sin(φ)Y", 2, in_quake=True,
        matrix=lambda theta, phi: euler(theta, phi - pi / 2, pi / 2 - phi),
        adjoint_angles=lambda theta, phi: (-theta, phi),
        rules=(
            lambda theta, phi: [step("rz", 0, -phi), step("rx", 0, theta), step("rz", 0, phi)],
            lambda theta, phi: [step("u3", 0, theta, phi - pi / 2, pi / 2 - phi)],
        ),
    ),
    Gate(
        "phase", "The global phase exp(iθ); its target only anchors it", 1,
        axes="I", period=2 * pi, in_quake=True,
        matrix=lambda theta: diagonal(theta, theta),
    ),
    Gate(
        "swap", "Exchanges two qubits", 0, 2, in_quake=True,
        names=_names("swap", "SWAP", "swap", "swap__body", quantinuum="", nvqir_ctl="swap__ctl"),
        matrix=lambda: ((1, 0, 0, 0), (0, 0, 1, 0), (0, 1, 0, 0), (0, 0, 0, 1)),
        rules=(lambda: [_cx(0, 1), _cx(1, 0), _cx(0, 1)],),
    ),
    Gate(
        "rxx", "exp(-iθXX/2)", 1, 2, axes="XX", period=4 * pi,
        names=_names(qasm2="rxx", portable="rxx__body"),
        matrix=lambda theta: pauli_exponential(-theta / 2, "XX"),
        rules=(
            lambda theta: [_cx(), step("rx", 0, theta), _cx()],
            lambda theta: _between("h", step("rzz", (0, 1), theta), "h"),
            lambda theta: _between("s", step("ryy", (0, 1), theta), "sdg"),
        ),
    ),
    Gate(
        "ryy", "exp(-iθYY/2)", 1, 2, axes="YY", period=4 * pi, names=_names(portable="ryy__body"),
        matrix=lambda theta: pauli_exponential(-theta / 2, "YY"),
        rules=(
            lambda theta: _pauli_ladder(-theta / 2, "YY"),
            lambda theta: _between("sdg", step("rxx", (0, 1), theta), "s"),
        ),
    ),
    Gate(
        "rzz", "exp(-iθZZ/2)", 1, 2, axes="ZZ", period=4 * pi,
        names=_names(qasm2="rzz", portable="rzz__body", quantinuum="rzz__body"),
        matrix=lambda theta: pauli_exponential(-theta / 2, "ZZ"),
        rules=(
            lambda theta: [_cx(), step("rz", 1, theta), _cx()],
            lambda theta: _between("h", step("rxx", (0, 1), theta), "h"),
            lambda theta: [step("rz", 1, theta), step("crz", (0, 1), -2 * theta)],
        ),
    ),
    Gate(
        "ecr", "The echoed cross-resonance gate, (XI - YX)/√2", 0, 2,
        matrix=lambda: scaled(
            1 / sqrt(2), ((0, 0, 1, 1j), (0, 0, 1j, 1), (1, -1j, 0, 0), (-1j, 1, 0, 0))
        ),
        rules=(
            lambda: [step("s", 0), step("sx", 1), _cx(), step("x", 0), step("phase", 0, -pi / 4)],
        ),
    ),
    Gate(
        "exp_pauli", "exp(iθP) for a Pauli word P, first letter on the first target", 1, None,
        period=2 * pi, in_quake=True, matrix=pauli_exponential, rules=(_pauli_ladder,),
    ),
)

_CONTROLLED_GATES = (
    Gate(
        "cx", "x with one control", base="x", num_controls=1,
        names=_names("cx", "CNOT", "cnot", "cnot__body", portable="cx__body"),
        rules=(
            lambda: [step("h", 1), step("cz", (0, 1)), step("h", 1)],
            lambda: [step("s", 1), step("cy", (0, 1)), step("sdg", 1)],
            lambda: [*_on(1, "tdg h sdg"), step("ch", (0, 1)), *_on(1, "s h t")],
            lambda: [
                *(step("sdg", 0), step("sxdg", 1), step("ecr", (0, 1)), step("x", 0)),
                step("phase", 0, pi / 4),
            ],
        ),
    ),
    Gate(
        "cy", "y with one control", base="y", num_controls=1,
        names=_names("cy", portable="cy__body"),
        rules=(lambda: [step("sdg", 1), _cx(), step("s", 1)],),
    ),
    Gate(
        "cz", "z with one control", base="z", num_controls=1,
        names=_names("cz", "CZ", "cz", "cz__body"),
        rules=(
            lambda: [step("h", 1), _cx(), step("h", 1)],
            lambda: [step("cr1", (0, 1), pi)],
            lambda: [
                *(step("rzz", (0, 1), pi / 2), step("sdg", 0), step("sdg", 1)),
                step("phase", 0, pi / 4),
            ],
        ),
    ),
    Gate(
        "ch", "h with one control", base="h", num_controls=1, names=_names("ch"),
        rules=(lambda: [*_on(1, "s h t"), _cx(), *_on(1, "tdg h sdg")],),
    ),
    Gate(
        "crx", "rx with one control", 1, base="rx", num_controls=1, names=_names("crx"),
        rules=(
            lambda theta: [step("h", 1), step("crz", (0, 1), theta), step("h", 1)],
            lambda theta: [step("s", 1), step("cry", (0, 1), theta), step("sdg", 1)],
        ),
    ),
    Gate(
        "cry", "ry with one control", 1, base="ry", num_controls=1, names=_names("cry"),
        rules=(
            lambda theta: [step("ry", 1, theta / 2), _cx(), step("ry", 1, -theta / 2), _cx()],
            lambda theta: [step("sdg", 1), step("crx", (0, 1), theta), step("s", 1)],
            lambda theta: [step("cu3", (0, 1), theta, 0.0, 0.0)],
        ),
    ),
    Gate(
        "crz", "rz with one control", 1, base="rz", num_controls=1, names=_names("crz"),
        rules=(
            lambda theta: [step("rz", 1, theta / 2), _cx(), step("rz", 1, -theta / 2), _cx()],
            lambda theta: [step("rz", 1, theta / 2), step("rzz", (0, 1), -theta / 2)],
            lambda theta: [step("r1", 0, -theta / 2), step("cr1", (0, 1), theta)],
            lambda theta: [step("h", 1), step("crx", (0, 1), theta), step("h", 1)],
        ),
    ),
    Gate(
        "cr1", "r1 with one control", 1, base="r1", num_controls=1,
        names=_names(cqasm="CR", qasm2="cu1", qasm3="cp"),
        rules=(lambda theta: [step("r1", 0, theta / 2), step("crz", (0, 1), theta)],),
    ),
    Gate(
        "cu3", "u3 with one control", 3, base="u3", num_controls=1,
        rules=(
            lambda theta, phi, lam: [
                *(step("r1", 0, (lam + phi) / 2), step("rz", 1, (lam - phi) / 2), _cx()),
                *(step("rz", 1, -(lam + phi) / 2), step("ry", 1, -theta / 2), _cx()),
                *(step("ry", 1, theta / 2), step("rz", 1, phi)),
            ],
        ),
    ),
    Gate(
        "cswap", "swap with one control", 0, 2, base="swap", num_controls=1, names=_names("cswap"),
        rules=(lambda: [_cx(2, 1), step("ccx", (0, 1, 2)), _cx(2, 1)],),
    ),
    Gate(
        "ccx", "x with two controls", base="x", num_controls=2,
        names=_names("ccx", openql="toffoli", portable="ccx__body"),
        rules=(lambda: [step("h", 2), step("ccz", (0, 1, 2)), step("h", 2)],),
    ),
    Gate(
        "ccz", "z with two controls", base="z", num_controls=2,
        rules=(_toffoli, lambda: [step("h", 2), step("ccx", (0, 1, 2)), step("h", 2)]),
    ),
)
# fmt: on

GATES: dict[str, Gate] = {gate.name: gate for gate in (*_BASE_GATES, *_CONTROLLED_GATES)}
