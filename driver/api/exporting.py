"""Hand a compiled program to another toolkit as one of its own objects."""

from importlib.util import find_spec
from typing import Any

from xquake.api.compiling import build, options_from
from xquake.support.diagnostics import UsageError
from xquake.support.limits import limited


def to_qiskit(kernel: object, *args: object, **options: object) -> Any:
    """Compile `kernel` for the arguments `args`, and return it as a Qiskit `QuantumCircuit`.

    `kernel` is any source that `compile` takes, and further keywords are fields of `Options`, but
    for `to`. A parameter that gets no argument, or None, stays a parameter of the circuit.
    """
    if "to" in options:
        raise UsageError("to_qiskit takes no 'to'", hint="choose the gates with 'basis'")
    # A circuit can hold the same gates, phase and parameters as OpenQASM 3.
    chosen = options_from({"to": "openqasm3", "args": args or None} | options)
    if find_spec("qiskit") is None:
        raise UsageError("to_qiskit needs Qiskit", hint="pip install qiskit")
    from xquake.lowering.qiskit import build_circuit

    with limited(chosen.limits):
        return build_circuit(build(kernel, chosen))
