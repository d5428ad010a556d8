"""The pass `cancel-gates`: the linear sweep of -O1, which edits the IR in place along the wires."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from math import pi

from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, OpResult, SSAValue

from xquake.algorithms.angles import is_moderate
from xquake.algorithms.cancellation import as_paulis, combine, is_identity
from xquake.algorithms.gates import GATES
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.decomposition import decompose
from xquake.analysis.circuits.instructions import InstructionReader, replace_gate
from xquake.dialects import qtx
from xquake.ir import fast
from xquake.passes.optimize.base import CircuitPass


def _family(name: str) -> str:
    axes = GATES[name].axes
    return axes[0] if axes.strip("I") else name


_FAMILIES: dict[type[Operation], str] = {cls: _family(name) for name, cls in qtx.GATE_OPS.items()}
"""Only gates of one family can be combined. It is the Pauli that they commute with, if any."""
_PERIODIC = frozenset(cls for cls in qtx.GATE_OPS.values() if cls.GATE.period)
_DIAGONAL = ("Z", "phase")
_MARGIN = 1e-9
_LOOK_BACK = 4
"""How many one-qubit gates on each wire a two-qubit gate may pass, which keeps the time linear."""


@dataclass(frozen=True)
class CancelGates(CircuitPass):
    """Cancel neighbouring gates that undo each other, and merge neighbouring rotations.

    A two-qubit gate looks past a few one-qubit gates that commute with it. Angles that are known
    only at run time merge too. The pass takes linear time.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.rz(0.25) %q
      %1 = qtx.rz(0.5) %0
      return %1 : !qtx.wire
    }
    // cancel-gates gives:
    %0 = qtx.rz(0.75) %q
    ```
    """

    name = "cancel-gates"

    def run_on_function(self, function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
        cancel_gates(function, basis, keep_phase)


def cancel_gates(function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
    # Neighbours go first: a gate that found a partner further back could leave its mirror image
    # without one, and then a circuit would not cancel against its inverse.
    pending = _sweep(fast.walk(function.body), basis, keep_phase)[::-1]
    while pending:
        if (op := pending.pop()).parent is not None:
            following = [use.operation for wire in op.results for use in wire.uses]
            _sweep([op], basis, keep_phase, look_back=True)
            pending += following if op.parent is None else ()


def _sweep(
    ops: Iterable[Operation], basis: Basis | None, keep_phase: bool, look_back: bool = False
) -> list[Operation]:
    """Combine each gate among `ops` with those before it. Gives those that need `look_back`."""
    deferred: list[Operation] = []
    names = basis.names if basis else None
    family_of, operands_of = _FAMILIES.get, fast.operands_of
    # Here and below, `type(x) is` narrows a type, as `isinstance` is slow on xDSL's classes.
    for gate in ops:
        family = family_of(type(gate))
        if family is None:
            continue
        op: Operation | None = gate
        while op is not None:
            form = op.properties["form"]
            assert type(form) is qtx.FormAttr
            angles = form.data.angles
            # Only a multiple of π, or an angle that is an operand, can turn out to do nothing.
            may_vanish = angles and (
                angles[0] is None or (angles[0] + _MARGIN) % pi < 2 * _MARGIN or family == "phase"
            )
            if may_vanish and _remove_if_trivial(op, basis, keep_phase):
                break
            *others, wire = operands_of(op)
            if type(wire) is not OpResult:
                break
            found = family_of(type(previous := wire.op))
            if (found != family and found != "phase") or previous.parent is not op.parent:
                break
            if others and not angles and _is_blocked(others[0], previous):
                break
            if not others and angles and _add_angles(previous, op):
                break
            wires = [*others, wire][-len(op.results) :] if others else [wire]
            if len(wires) != 2 or family not in "XYZ":
                op = _combine(wires, op, names, keep_phase)
                continue
            passed: list[Operation] = []
            axes = "Z" if form.data.num_controls else family, family
            wires = [_before_commuting(*on, passed) for on in zip(wires, axes)]
            if passed and not look_back:
                deferred += [op] if wires[0].owner is wires[1].owner else []
                break
            old, op = op, _combine(wires, op, names, keep_phase)
            if old.parent is None:
                # The gate before them is gone, so they have new neighbours.
                _sweep(reversed(passed), basis, keep_phase)
    return deferred


def _is_blocked(first_wire: SSAValue, previous: Operation) -> bool:
    """A quick test for the usual case, in which two gates have only their last wire in common."""
    if len(previous.results) == 1:
        return False
    if type(first_wire) is not OpResult:
        return True
    op = first_wire.op
    return op is not previous and (_FAMILIES.get(type(op)) not in _DIAGONAL or len(op.results) > 1)


def _before_commuting(wire: SSAValue, axis: str, passed: list[Operation]) -> SSAValue:
    """The wire before its last one-qubit gates that commute with `axis`, which go to `passed`."""
    for _ in range(_LOOK_BACK):
        if type(wire) is not OpResult:
            break
        if _FAMILIES.get(type(op := wire.op)) not in (axis, "phase") or len(op.results) > 1:
            break
        passed.append(op)
        wire = fast.operands_of(op)[-1]
    return wire


def _add_angles(previous: Operation, op: Operation) -> bool:
    """The usual case of `_combine`, done in place: two like rotations whose sum is not special."""
    first, second = previous.properties["form"], op.properties["form"]
    assert type(first) is qtx.FormAttr and type(second) is qtx.FormAttr
    earlier, later = first.data, second.data
    if type(previous) is not type(op) or type(op) not in _PERIODIC or earlier[2:] != later[2:]:
        return False
    (*others, wire), a, b = fast.operands_of(previous), earlier.angles[0], later.angles[0]
    if others or a is None or b is None or not (is_moderate(a) and is_moderate(b)):
        return False
    total = a + b
    if (total + _MARGIN) % pi < 2 * _MARGIN:
        return False
    op.properties = {"form": fast.data_attribute(qtx.FormAttr, qtx.Form(0, (total,), *later[2:]))}
    op.operands[0] = wire
    fast.remove(previous)
    return True


def _remove_if_trivial(op: Operation, basis: Basis | None, keep_phase: bool) -> bool:
    """Remove a gate that does nothing or, for a basis, replace one that entangles nothing."""
    reader = InstructionReader()
    gate = reader.read(op)
    if is_identity(gate, keep_phase):
        new = []
    elif basis and (paulis := as_paulis(gate)):
        new = list(decompose(paulis, basis, keep_phase))
    else:
        return False
    last = op.next_op
    replace_gate(op, dict(enumerate(reader.first_wires)), gate, new)
    written = [last := last and last.prev_op for _ in new]
    _sweep(filter(None, reversed(written)), basis, keep_phase)
    return True


def _combine(
    wires: Sequence[SSAValue], op: Operation, names: Container[str] | None, keep_phase: bool
) -> Operation | None:
    """Join `op` with the gate that gives `wires` if that can be done, and give the gate left.

    `wires` are those of `op`, or earlier ones on its qubits with only commuting gates between.
    """
    if type(source := wires[0]) is not OpResult:
        return None
    previous = source.op
    for wire in wires:
        if type(wire) is not OpResult or wire.op is not previous:
            return None
    if _FAMILIES.get(type(previous)) != _FAMILIES[type(op)]:
        return None
    if len(previous.results) != len(wires) or previous.parent is not op.parent:
        return None
    reader = InstructionReader()
    first = reader.read(previous)
    for own, earlier in zip(reversed(fast.operands_of(op)), reversed(wires)):
        reader.qubit_of[id(own)] = reader.qubit_of[id(earlier)]
    second = reader.read(op)
    new = combine(first, second, names, keep_phase)
    if new is None:
        return None
    last = dict(enumerate(reader.first_wires))
    inputs = fast.operands_of(op)
    if wires[-1] is not inputs[-1] or (len(wires) == 2 and wires[0] not in inputs):
        # Gates lie between, so the two are on different wires.
        replace_gate(previous, last, first, [])
        last = dict(zip(second.qubits, op.operands[-len(op.results) :]))
    else:
        fast.remove(previous)
    replace_gate(op, last, second, new)
    merged = last[0].owner
    return merged if new and isinstance(merged, Operation) else None
