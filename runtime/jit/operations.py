"""List the functions of the runtime and of the instruction sets that act on qubits and results.

A call becomes an event on the tape: a word with the numbers of the operation and of the call, then
the arguments. An array is its length and then its members, and a new result comes last.

CUDA-Q's functions add three letters to those of `signatures`. Each is written as an array:

    C  an array of controls, or null      W  a pointer to the address and length of a Pauli word
    M  a pointer to a complex matrix, whose size the array of targets gives
"""

from xquake.algorithms.gates.qir_functions import GATE_FUNCTIONS
from xquake.lowering.qir.listing import QIS, RT
from xquake.lowering.qir.signatures import PAULI_LETTERS as PAULI_LETTERS
from xquake.lowering.qir.signatures import Operation as Operation
from xquake.lowering.qir.signatures import gate_operations

FIRST_QUBIT = 1 << 56
"""Handles from the runtime count up from here, so that they differ from every static number."""
FIRST_RESULT = 1 << 57

READ, HOLD, ALLOCATE, RELEASE, CLEAR, MEASURE, PREPARE = range(7)
BUILT_IN = (
    Operation("read", "r"),
    Operation("hold", "r"),
    Operation("allocate", "ii"),
    Operation("release", "q"),
    Operation("write", "ir"),
    Operation("measure", "qr"),
    Operation("prepare", "QQ"),
)
"""The operations that `native` itself emits, by the numbers above."""


def _measurements() -> dict[str, list[Operation]]:
    table = {}
    for name in ("m", "mz", "mresetz"):
        action = "measure_and_reset" if "reset" in name else "measure"
        forms = [Operation(action, "qr"), Operation(action, "q", makes_result=True)]
        table[f"{name}__body"] = forms
    table["measure__body"] = [Operation("measure_paulis", "PQ", makes_result=True)]
    return table


_INSTRUCTIONS = {
    **gate_operations(),
    **_measurements(),
    **{
        name: [Operation("follow_rule", "d" * gate.num_angles + "q" * gate.num_qubits, name)]
        for name, gate in GATE_FUNCTIONS.items()
    },
    "exp_pauli": [Operation("exponentiate_word", "dQW")],
    "exp_pauli__body": [Operation("exponentiate_word", "dQW")],
    "exp_pauli__ctl": [Operation("exponentiate_word", "dCQW")],
    "custom_unitary": [Operation("unitary", "MCQ_")],
    "custom_unitary__adj": [Operation("unitary", "MCQ_", adjoint=True)],
    "mz_handle__to__register": [Operation("measure", "q_", makes_result=True)],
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
