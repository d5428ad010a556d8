"""Gate counts and CPU time of each level of optimisation, beside Qiskit, tket and PyZX.

    python benchmarks/gate_counts.py [--peers PYTHON] [--only NAME] [FILE.qasm ...]

Without files, the circuits are generated here. PYTHON is an interpreter that has qiskit, pytket and
pyzx; a peer that it lacks is left out. The output is a Markdown table.
"""

import argparse
import json
import subprocess
import sys
import time
from collections import Counter
from importlib.util import find_spec
from itertools import combinations, product
from pathlib import Path
from random import Random

CLIFFORD_T = ["cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg"]
ROTATIONS = ["cx", "rz", "sx", "x"]


def program(width, gates):
    """Each gate is its name, with any angles, and then its qubits."""
    lines = [f"{name} {','.join(f'q[{qubit}]' for qubit in qubits)};" for name, *qubits in gates]
    return "\n".join(["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{width}];", *lines, ""])


def ripple_adder(bits):
    up, down = [], []
    for carry in range(0, 2 * bits, 2):
        b, a = carry + 1, carry + 2
        up += [("cx", a, b), ("cx", a, carry), ("ccx", carry, b, a)]
        down[:0] = [("ccx", carry, b, a), ("cx", a, carry), ("cx", carry, b)]
    return program(2 * bits + 2, [*up, ("cx", 2 * bits, 2 * bits + 1), *down])


def toffoli_ladder(controls):
    up = [("ccx", k, k + 1, k + 2) for k in range(0, 2 * controls - 2, 2)]
    return program(2 * controls - 1, up + up[-2::-1])


def polynomial_product(bits):
    pairs = product(range(bits), repeat=2)
    return program(4 * bits - 1, [("ccx", i, bits + j, 2 * bits + i + j) for i, j in pairs])


def random_reversible(width, size):
    draw = Random(0)
    sizes = [draw.choice([1, 2, 2, 3, 3]) for _ in range(size)]
    return program(width, [("c" * (n - 1) + "x", *draw.sample(range(width), n)) for n in sizes])


def fourier_transform(width):
    gates = []
    for target in range(width):
        gates.append(("h", target))
        gates += [(f"cu1(pi/{2 ** (k - target)})", k, target) for k in range(target + 1, width)]
    return program(width, gates)


def qaoa(width):
    draw = Random(0)
    edges = draw.sample(list(combinations(range(width), 2)), 2 * width)
    gates = [("h", qubit) for qubit in range(width)]
    for gamma, beta in ((0.4, 0.7), (0.9, 0.3)):
        gates += [g for a, b in edges for g in (("cx", a, b), (f"rz({gamma})", b), ("cx", a, b))]
        gates += [(f"rx({beta})", qubit) for qubit in range(width)]
    return program(width, gates)


def double_excitations(width, number):
    """Terms of a UCCSD ansatz under the Jordan-Wigner mapping, each as its own CX ladder."""
    draw, gates = Random(0), []
    for _ in range(number):
        i, j, k, m = orbitals = sorted(draw.sample(range(width), 4))
        chain = [*range(i, j + 1), *range(k, m + 1)]
        ladder = [("cx", *chain[n : n + 2]) for n in range(len(chain) - 1)]
        for word in (word for word in product("XY", repeat=4) if word.count("Y") % 2):
            factors = list(zip(word, orbitals))
            gates += [("h" if letter == "X" else "rx(pi/2)", q) for letter, q in factors]
            gates += [*ladder, (f"rz({draw.uniform(0.1, 1)})", m), *reversed(ladder)]
            gates += [("h" if letter == "X" else "rx(-pi/2)", q) for letter, q in factors]
    return program(width, gates)


def generated():
    return {
        "Ripple adder, 8 bits": ripple_adder(8),
        "Toffoli ladder, 8 controls": toffoli_ladder(8),
        "Polynomial product, 4 bits": polynomial_product(4),
        "Random reversible, 8 qubits": random_reversible(8, 50),
        "Fourier transform, 12 qubits": fourier_transform(12),
        "QAOA, 12 qubits": qaoa(12),
        "UCCSD, 8 qubits": double_excitations(8, 5),
    }


def counts_in(qasm):
    names = Counter(line.split()[0] for line in qasm.splitlines() if line.strip())
    return names["cx"], names["t"] + names["tdg"]


def with_xquake(level):
    def run(qasm, basis):
        import xquake

        return counts_in(xquake.compile(qasm, to="openqasm2", basis=basis, level=level))

    return run


def with_qiskit(qasm, basis):
    from qiskit import qasm2, transpile

    circuit = qasm2.loads(qasm, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    result = transpile(circuit, basis_gates=basis, optimization_level=3, seed_transpiler=1)
    return counts_in(qasm2.dumps(result))


def with_tket(qasm, basis):
    """It gives arbitrary rotations, so there is no T count."""
    from pytket import OpType, passes
    from pytket.qasm import circuit_from_qasm_str

    circuit = circuit_from_qasm_str(qasm)
    passes.FullPeepholeOptimise(allow_swaps=False).apply(circuit)
    return circuit.n_gates_of_type(OpType.CX), None


def with_pyzx(qasm, basis):
    import pyzx

    if basis != CLIFFORD_T:
        return None
    graph = pyzx.Circuit.from_qasm(qasm).to_basic_gates().to_graph()
    circuit = pyzx.Circuit.from_graph(pyzx.teleport_reduce(graph)).split_phase_gates()
    circuit = pyzx.basic_optimization(circuit.to_basic_gates(), do_swaps=False)
    return circuit.twoqubitcount(), circuit.tcount()


LEVELS = {f"`-O{level}`": with_xquake(level) for level in (1, 2, 3)}
PEERS = {
    "Qiskit": ("qiskit", with_qiskit),
    "tket": ("pytket", with_tket),
    "PyZX": ("pyzx", with_pyzx),
}


def column(tool, circuits):
    """A cell for each circuit. A first run on a small one keeps imports out of the times."""
    tool(toffoli_ladder(3), CLIFFORD_T)
    cells = []
    for qasm in circuits:
        basis = ROTATIONS if "(" in qasm else CLIFFORD_T
        start = time.process_time()
        counts = tool(qasm, basis)
        seconds = time.process_time() - start
        shown = [str(n) for n in (counts or ())[: 1 + (basis is CLIFFORD_T)] if n is not None]
        cells.append(f"{' / '.join(shown)} ({seconds:.2f} s)" if shown else "")
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path, help="OpenQASM 2, without measurements")
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--only", default="", metavar="NAME", help="circuits with this in the name")
    parser.add_argument("--as-peers", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_peers:
        texts = json.load(sys.stdin)
        found = {name: tool for name, (module, tool) in PEERS.items() if find_spec(module)}
        return print(json.dumps({name: column(tool, texts) for name, tool in found.items()}))
    circuits = {path.stem: path.read_text() for path in options.files} or generated()
    circuits = {name: qasm for name, qasm in circuits.items() if options.only in name}
    texts = list(circuits.values())
    columns = {name: column(tool, texts) for name, tool in LEVELS.items()}
    command = [options.peers, __file__, "--as-peers"]
    columns |= json.loads(subprocess.check_output(command, input=json.dumps(texts), text=True))
    rows = [["Circuit", *columns], ["---"] * (1 + len(columns)), *zip(circuits, *columns.values())]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))


if __name__ == "__main__":
    main()
