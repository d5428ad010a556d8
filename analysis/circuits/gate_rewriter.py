"""Replace a gate by other gates in its own form: on references, or on wires of either dialect."""

from collections.abc import Sequence

from xdsl.ir import Operation, SSAValue

from xquake.dialects import qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.registers import as_target
from xquake.ir import fast
from xquake.ir.assembly import SEGMENTS, bool_array, integers, segments

AnyGate = quake.OperatorOp | qtx.GateOp
PHASE_OPS = (quake.GATE_OPS["phase"], qtx.GATE_OPS["phase"])


def gates_in(root: Operation) -> list[AnyGate]:
    """List the gates of both dialects within `root`, those with a matrix of their own included."""
    return [op for op in fast.walk(root) if isinstance(op, AnyGate)]


def negations_of(op: AnyGate) -> tuple[bool, ...]:
    """For each control of a gate, whether it fires on |0>."""
    flags = op.form.data.negated if isinstance(op, qtx.GateOp) else op.negated
    return flags or (False,) * len(op.controls)


def copy_gate(
    op: AnyGate,
    targets: Sequence[SSAValue],
    controls: Sequence[SSAValue],
    negated: Sequence[bool] = (),
    name: str | None = None,
) -> Operation:
    """Create a gate with the angles, adjoint flag and attributes of `op`, on other qubits.

    It is the same gate, unless `name` gives another one of the table that takes as many angles.
    """
    properties = dict(op.properties)
    cls: type[Operation]
    if isinstance(op, qtx.GateOp):
        flags = tuple(negated) if any(negated) else ()
        form = op.form.data._replace(num_controls=len(controls), negated=flags)
        cls, properties = qtx.gate_layout(name or op.GATE.name, form)
        angles, words = [angle for angle in op.angles if isinstance(angle, SSAValue)], []
    else:
        cls = quake.GATE_OPS[name] if name else type(op)
        sizes = integers(properties[SEGMENTS])
        angles, words = [*op.angles], [*op.operands[sum(sizes[:3]) :]]
        properties[SEGMENTS] = segments(sizes[0], len(controls), len(targets), *sizes[3:])
        properties.pop("negated_qubit_controls", None)
        if any(negated):
            properties["negated_qubit_controls"] = bool_array(negated)
    wires = [qubit.type for qubit in (*controls, *targets) if is_wire(qubit)]
    copy = fast.create(cls, [*angles, *controls, *targets, *words], wires, properties, op.location)
    copy.attributes.update(op.attributes)
    return copy


def is_wire(value: SSAValue) -> bool:
    return isinstance(value.type, quake.WireType | qtx.WireType)


class GateRewriter:
    """Inserts gates before `op` and threads its wires through them, until `finish` removes it.

    A qubit is named by its index in `qubits`, which starts as the op's controls and targets.
    """

    def __init__(self, op: AnyGate) -> None:
        self.op, self.builder = op, Builder.before(op)
        self.qubits: list[SSAValue] = [*op.controls, *op.targets]
        split = len(op.controls)
        self.controls = [*range(split)]
        self.targets = [*range(split, len(self.qubits))]
        self.negated = [*negations_of(op)]
        self._wires = [index for index, qubit in enumerate(self.qubits) if is_wire(qubit)]

    def add_qubit(self, qubit: SSAValue) -> int:
        self.qubits.append(qubit)
        return len(self.qubits) - 1

    def is_register(self, qubit: int) -> bool:
        return isinstance(self.qubits[qubit].type, quake.VeqType | quake.StruqType)

    def split_control_registers(self, sizes: Sequence[int | None]) -> None:
        """Put its qubits in the place of each control that has a size in `sizes`."""
        controls, negated = [], []
        for control, flag, size in zip(self.controls, self.negated, sizes):
            members = [control]
            if size is not None:
                register = self._as_target(control)
                qubits = (self.builder.extract_ref(register, index) for index in range(size))
                members = [*map(self.add_qubit, qubits)]
            controls += members
            negated += [flag] * len(members)
        self.controls, self.negated = controls, negated

    def x(self, target: int, controls: Sequence[int] = (), negated: Sequence[bool] = ()) -> None:
        """Insert an X, which on a register flips every qubit."""
        qubits = [*(self.qubits[control] for control in controls), self._as_target(target)]
        new: Operation
        if isinstance(self.op, qtx.GateOp):
            new = qtx.gate("x", qubits[-1:], qubits[:-1], negated=negated)
        else:
            cls, properties = quake.gate_layout("x", len(controls), negated=negated)
            wires = [qubit.type for qubit in qubits if is_wire(qubit)]
            new = fast.create(cls, qubits, wires, properties, self.op.location)
        self._insert(new, [*controls, target])

    def copy(
        self,
        targets: Sequence[int],
        controls: Sequence[int],
        negated: Sequence[bool] = (),
        name: str | None = None,
    ) -> None:
        """Insert the gate that `copy_gate` makes of the op."""
        on, under = [*map(self._as_target, targets)], [self.qubits[qubit] for qubit in controls]
        self._insert(copy_gate(self.op, on, under, negated, name), [*controls, *targets])

    def finish(self) -> None:
        """Remove the op, and give its users the wires that the new gates leave."""
        for result, qubit in zip(self.op.results, self._wires):
            result.replace_all_uses_with(self.qubits[qubit])
        fast.remove(self.op)

    def _insert(self, new: Operation, qubits: Sequence[int]) -> None:
        wires = [qubit for qubit in qubits if is_wire(self.qubits[qubit])]
        for qubit, wire in zip(wires, self.builder.insert(new).results):
            self.qubits[qubit] = wire

    def _as_target(self, qubit: int) -> SSAValue:
        self.qubits[qubit] = as_target(self.builder, self.qubits[qubit])
        return self.qubits[qubit]
