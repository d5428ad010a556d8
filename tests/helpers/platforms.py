"""Platforms and small programs for the tests of mapping."""

import json
from pathlib import Path

TRANSMON = Path(__file__).parents[2] / "examples" / "transmon.json"


def platform_file(folder, instructions, qubits=3, **sections):
    """The path of an OpenQL file. `instructions` may be a string of names."""
    if isinstance(instructions, str):
        instructions = {name: {} for name in instructions.split()}
    document = {"hardware_settings": {"qubit_number": qubits}, "instructions": instructions}
    path = folder / "chip.json"
    path.write_text(json.dumps(document | sections, indent=1))
    return path


def qasm(body, qubits=3):
    """An OpenQASM 3 program with the registers q and c, whose `body` starts on line 5."""
    return f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{qubits}] q;\nbit[{qubits}] c;\n{body}\n'


TRIANGLE = qasm(
    "ry(0.7) q[0]; ry(1.9) q[1]; ry(1.1) q[2];\n"
    "cx q[0], q[1]; rx(0.4) q[0]; ry(0.4) q[1]; cx q[1], q[2]; ry(0.9) q[2]; cx q[2], q[0];\n"
    "c = measure q;"
)
