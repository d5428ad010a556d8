"""Routing on a 10 by 10 grid, beside Qiskit: `python benchmarks/routing.py [GATES...]`.

Each circuit is random, and half of its gates are CNOTs. Both tools go from the text of OpenQASM 2
to the gates cx, rz, sx and x on the grid, at their level 1. Times are CPU seconds.
"""

import os
import sys
import time
from random import Random

os.environ["RAYON_NUM_THREADS"] = "1"

from qiskit import qasm2, transpile
from qiskit.transpiler import CouplingMap

import xquake

SIDE = 10
BASIS = ["cx", "rz", "sx", "x"]


def random_circuit(gates: int) -> str:
    random, width = Random(1), SIDE * SIDE
    lines = ['OPENQASM 2.0;\ninclude "qelib1.inc";', f"qreg q[{width}];", f"creg c[{width}];"]
    for _ in range(gates // 2):
        control, target = random.sample(range(width), 2)
        lines.append(f"ry({random.uniform(0.1, 3):.6f}) q[{control}];")
        lines.append(f"cx q[{control}], q[{target}];")
    return "\n".join([*lines, "measure q -> c;\n"])


def by_xquake(text: str) -> int:
    platform = f"grid({SIDE},{SIDE})"
    return xquake.compile(text, to="openqasm2", basis=BASIS, platform=platform).count("\ncx ")


def by_qiskit(text: str) -> int:
    options = {"optimization_level": 1, "seed_transpiler": 1, "basis_gates": BASIS}
    result = transpile(qasm2.loads(text), coupling_map=CouplingMap.from_grid(SIDE, SIDE), **options)
    return qasm2.dumps(result).count("\ncx ")


def main(sizes: list[int]) -> None:
    by_xquake(random_circuit(10)), by_qiskit(random_circuit(10))
    print("  gates   xquake   Qiskit  ratio  µs/gate     CNOTs    Qiskit  ratio")
    for gates in sizes:
        text, seconds, cnots = random_circuit(gates), [], []
        for tool in (by_xquake, by_qiskit):
            start = time.process_time()
            cnots.append(tool(text))
            seconds.append(time.process_time() - start)
        times = f"{seconds[0]:7.2f}s {seconds[1]:7.2f}s {seconds[0] / seconds[1]:6.2f}"
        counts = f"{cnots[0]:9,} {cnots[1]:9,} {cnots[0] / cnots[1]:6.2f}"
        print(f"{gates:7,} {times} {1e6 * seconds[0] / gates:8.0f} {counts}")


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [2_500, 5_000, 10_000, 20_000])
