"""Find the function of a QIR instruction set that applies a gate."""

from functools import cache

from xquake.algorithms.gates import GATES
from xquake.dialects import qtx, quake
from xquake.ir import fast


@cache
def function_for(name: str, num_controls: int | None, qis: str) -> tuple[str, bool] | None:
    """Like `native_call`, by name. `num_controls` is None if a control is a register."""
    for gate in GATES.values():
        is_same = (gate.base or gate.name) == name and gate.num_controls == num_controls
        if is_same and qis in gate.names:
            return gate.names[qis], False
    controlled = GATES[name].names.get(f"{qis}-ctl")
    return (controlled, True) if controlled and num_controls != 0 else None


def native_call(op: quake.GateOp | qtx.GateOp, qis: str) -> tuple[str, bool] | None:
    """The function of `qis` that applies `op`, and whether it takes its controls as an array."""
    gate, properties = op.GATE, op.properties
    if isinstance(op, qtx.GateOp):
        form = op.form.data
        if form.negated or (form.adjoint and gate.num_angles):
            return None
        return function_for(op.gate_name, form.num_controls, qis)
    adjoint = "is_adj" in properties
    if (adjoint and gate.num_angles) or (quake.NEGATED in properties and op.negated):
        return None
    qubits = [type(value.type) for value in fast.operands_of(op)][gate.num_angles :]
    split = len(qubits) - (gate.num_targets or 0)
    if quake.VeqType in qubits[split:] or quake.StruqType in qubits:
        return None
    name = (adjoint and gate.adjoint) or gate.name
    return function_for(name, None if quake.VeqType in qubits else split, qis)
