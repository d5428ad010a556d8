"""Derive QIR's gate functions from the gate table, for the JIT and for the reader of QIR.

Each letter of `Operation.parameters` is one argument:

    q  a qubit        Q  an array of qubits
    r  a result       P  an array of Paulis
    d  a double       p  a Pauli
    i  an integer     s  a string
    _  any pointer, which is left out       {...}  a pointer to a tuple of these
"""

from collections import defaultdict
from typing import NamedTuple

from xquake.algorithms.gates import GATES
from xquake.lowering.qir.options import INSTRUCTION_SETS

PAULI_LETTERS = "IXZY"


class Operation(NamedTuple):
    action: str
    """What the function does, such as "gate". The JIT has a method of that name."""
    parameters: str
    gate: str = ""
    adjoint: bool = False
    makes_result: bool = False
    """Whether the function returns a new result."""


def gate_operations() -> dict[str, list[Operation]]:
    """Return the forms of each function, by its name after `__quantum__qis__`."""
    table: dict[str, list[Operation]] = defaultdict(list)
    for gate in GATES.values():
        base = GATES[gate.base or gate.name]
        angles, targets = "d" * base.num_angles, "q" * (base.num_targets or 0)
        plain = Operation("gate", angles + "q" * gate.num_controls + targets, base.name)
        names = {gate.names.get(key) for key in INSTRUCTION_SETS}
        if targets:
            # CUDA-Q's full QIR leaves out the suffix, and others use the names of OpenQASM.
            names |= {gate.name, f"{gate.name}__body"}
            names |= {name.removesuffix("__body") for name in names if name}
        for name in filter(None, names):
            table[name].append(plain)
        if targets and not gate.base:
            table[f"{gate.name}__adj"].append(plain._replace(adjoint=True))
            controlled = {gate.names.get(f"{key}-ctl") for key in INSTRUCTION_SETS}
            for layout in (f"{angles}Q{targets}", f"Q{{{angles}{targets}}}"):
                form = Operation("gate", layout, gate.name)
                for name in filter(None, controlled | {f"{gate.name}__ctl"}):
                    table[name].append(form)
                table[f"{gate.name}__ctladj"].append(form._replace(adjoint=True))
    for action, name, layout in (("rotate", "r", "pdq"), ("exponentiate", "exp", "PdQ")):
        for suffix in ("body", "adj", "ctl", "ctladj"):
            parameters = f"Q{{{layout}}}" if "ctl" in suffix else layout
            table[f"{name}__{suffix}"] = [Operation(action, parameters, "", "adj" in suffix)]
    return table
