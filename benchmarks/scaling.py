"""How time and memory grow when one thing about a program grows tenfold.

python benchmarks/scaling.py [--only WORDS]. Start-up is measured and taken off, so linear is 10.
A shallow program repeats its nest ten times as often as a deep one, and the growth is per nest.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import programs
from processes import XQUAKE, cost_of

BASE = "--to qir-base"
NESTS = [
    # Python itself allows 20 nested loops, 100 levels of indentation and 200 of brackets.
    *(
        (f"Python {kind}", ".py", partial(programs.nested_python, kind), depth)
        for kind, depth in (
            ("comprehensions", 9),
            ("generators", 9),
            ("loops", 2),
            ("loops that widen", 2),
            ("branches", 9),
            ("conditional expressions", 9),
            ("lambdas", 9),
            ("calls", 18),
        )
    ),
    *(
        (f"{language} {kind}", suffix, partial(make, kind), 9)
        for language, suffix, make in (
            ("OpenQASM", ".qasm", programs.nested_qasm),
            ("Quake", ".qke", programs.nested_quake),
        )
        for kind in ("loops", "branches")
    ),
]
CASES = [
    ("gates, from Quake", ".qke", programs.flat_quake, 10_000, BASE),
    ("gates, from OpenQASM", ".qasm", programs.flat_qasm, 10_000, BASE),
    *(("gates", ".qke", programs.flat_quake, 10_000, f"{BASE} -O{level}") for level in (0, 2, 3)),
    *(
        ("gates", ".qke", programs.flat_quake, 10_000, f"--to {to}")
        for to in ("qir", "qir-adaptive", "openqasm2", "openqasm3", "cqasm", "quake", "qtx")
    ),
    *(
        (name, suffix, make, 1_000, f"--to {to}")
        for name, suffix, make, profile in (
            ("functions", ".qke", partial(programs.many_functions, nested=False), "qir-base"),
            ("nested calls", ".qke", partial(programs.many_functions, nested=True), "qir-base"),
            ("qubits", ".qke", lambda n: programs.flat_quake(2 * n, n), "qir-base"),
            ("measured branches", ".qasm", programs.measured_branches, "qir-adaptive"),
        )
        for to in (profile, "qir")
    ),
    *(
        (f"depth of {name}", suffix, make, depth, f"--to {to}")
        for name, suffix, make, depth in NESTS
        for to in ("qir-adaptive", "qir")
    ),
    ("gates, to a million", ".qke", programs.flat_quake, 100_000, BASE),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the cases whose name or flags hold this")
    only = parser.parse_args().only
    print("| What grows | Flags | From | Small | Large | Growth in time |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, suffix, make, size, flags in CASES:
            if only not in f"{name} {flags}":
                continue
            costs, is_nest = [], name.startswith("depth")
            for n in (0 if is_nest else 10, size, 10 * size):
                (path := Path(folder, f"input{suffix}")).write_text(make(n))
                costs.append(cost_of(XQUAKE, "compile", path, *flags.split(), runs=2, budget=2))
            cells = [name, f"`{flags}`", f"{size:,}"]
            cells += [f"{cost.seconds:.2f} s, {cost.megabytes} MB" for cost in costs[1:]]
            start, small, large = (cost.seconds for cost in costs)
            cells.append(f"{(large - start) / (small - start) * (10 if is_nest else 1):.1f}")
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
