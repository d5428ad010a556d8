"""List the functions of the runtime and of the instruction sets that act on qubits and results.

A call becomes an event on the tape: a word with the numbers of the operation and of the call, then
the arguments. Each letter of `Operation.parameters` is one argument:

    q  a qubit        Q  an array of qubits, as its length and then its members
    r  a result       P  an array of Paulis, likewise
    d  a double       p  a Pauli
    i  an integer     s  a string
    _  any pointer, which is left out       {...}  a pointer to a tuple of these
"""

from collections import defaultdict
from typing import NamedTuple

from xquake.algorithms.gates import GATES
from xquake.lowering.qir.listing import QIS, RT
from xquake.lowering.qir.options import INSTRUCTION_SETS

FIRST_QUBIT = 1 << 56
"""Handles from the runtime count up from here, so that they differ from every static number."""
FIRST_RESULT = 1 << 57
PAULI_LETTERS = "IXZY"


class Operation(NamedTuple):
    action: str
    """A method of `quantum.Process`."""
    parameters: str
    gate: str = ""
    adjoint: bool = False
    makes_result: bool = False
    """Whether the function returns a new result, which follows the arguments on the tape."""


READ, HOLD, ALLOCATE, RELEASE, CLEAR, MEASURE = range(6)
BUILT_IN = (
    Operation("read", "r"),
    Operation("hold", "r"),
    Operation("allocate", "ii"),
    Operation("release", "q"),
    Operation("write", "ir"),
    Operation("measure", "qr"),
)
"""The operations that `native` itself emits, by the numbers above."""


def _gate_operations() -> dict[str, list[Operation]]:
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


def _measurements() -> dict[str, list[Operation]]:
    table = {}
    for name in ("m", "mz", "mresetz"):
        action = "measure_and_reset" if "reset" in name else "measure"
        forms = [Operation(action, "qr"), Operation(action, "q", makes_result=True)]
        table[f"{name}__body"] = forms
    table["measure__body"] = [Operation("measure_paulis", "PQ", makes_result=True)]
    return table


_INSTRUCTIONS = {
    **_gate_operations(),
    **_measurements(),
    "reset": [Operation("reset", "q")],
    "reset__body": [Operation("reset", "q")],
    "assertmeasurementprobability__body": [Operation("assert_probability", "PQrdsd")],
    "assertmeasurementprobability__ctl": [Operation("assert_probability", "_{PQrdsd}")],
}
OPERATIONS: dict[str, list[Operation]] = {
    **{QIS + name: forms for name, forms in _INSTRUCTIONS.items()},
    RT + "write_result": [BUILT_IN[CLEAR]],
    RT + "qubit_release": [BUILT_IN[RELEASE]],
    RT + "message": [Operation("message", "s")],
    RT + "message_record_output": [Operation("message", "s")],
}
"""The forms of each function, which differ in the types of their parameters."""
