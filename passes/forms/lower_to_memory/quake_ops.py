"""Write the Quake ops that replace the gates, measurements, barriers and output of `qtx`."""

from collections.abc import Sequence

from xdsl.dialects.builtin import ArrayAttr, FunctionType, StringAttr, UnitAttr, f64, i1
from xdsl.dialects.func import CallOp, FuncOp
from xdsl.ir import Attribute, SSAValue

from xquake.algorithms.angles import symbol
from xquake.algorithms.gates import GATES, expand, inverse
from xquake.algorithms.instruction import Instruction
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import BARRIER_FUNCTION, EXPLICIT_OUTPUT, OUTPUT_NAMES
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.base import replace_op
from xquake.passes.forms.base import MEASUREMENT_NAME

_Layout = tuple[type[quake.GateOp], dict[str, Attribute]]


class GateWriter:
    """Writes the `quake` gates for `qtx` gates, before them."""

    def __init__(self, keep_gates: bool) -> None:
        self._keep_gates = keep_gates
        self._layouts: dict[tuple[object, ...], _Layout | None] = {}

    def write(self, op: qtx.GateOp, operands: list[SSAValue]) -> None:
        """`operands` are those of `op`, with a reference for each wire."""
        controls, angles, negated, adjoint, word = op.form.data
        key = type(op), controls, negated, adjoint, word
        if key not in self._layouts:
            name, targets = op.GATE.name, len(op.results) - controls
            shape = name, controls, targets, negated, adjoint, word
            self._layouts[key] = quake.gate_layout(*shape) if quake.has_gate(name) else None
        if (layout := self._layouts[key]) is None:
            references = operands[angles.count(None) :]
            (_keep if self._keep_gates else _expand)(op, references)
            return
        if angles:
            builder, rest = Builder.before(op), iter(operands)
            operands = [next(rest) if a is None else builder.constant(a, f64) for a in angles]
            operands += rest
        gate = fast.create(layout[0], operands, (), layout[1].copy(), op.location)
        if op.attributes:
            gate.attributes.update(op.attributes)
        fast.insert_before(op, gate)


def _keep(op: qtx.GateOp, references: list[SSAValue]) -> None:
    builder = Builder.before(op)
    wires = [builder.value(qtx.UnwrapOp(reference)) for reference in references]
    gate = builder.insert(op.clone_without_regions(dict(zip(op.wires, wires))))
    for wire, reference in zip(gate.results, references):
        builder.insert(qtx.WrapOp(wire, reference))


def _expand(op: qtx.GateOp, references: list[SSAValue]) -> None:
    builder, form = Builder.before(op), op.form.data
    qubits, split = tuple(range(len(references))), form.num_controls
    angles = tuple(symbol(a) if isinstance(a, SSAValue) else a for a in op.angles)
    whole = Instruction(op.GATE.name, qubits[split:], qubits[:split], angles, form.negated)
    pending = [inverse(whole) if form.adjoint else whole]
    while pending:
        step = pending.pop()
        if not quake.has_gate(step.name):
            pending += reversed(expand(step, GATES[step.name].rules[0]))
            continue
        targets = [references[qubit] for qubit in step.targets]
        controls = [references[qubit] for qubit in step.controls]
        values = [builder.angle(angle) for angle in step.angles]
        gate = builder.insert(quake.gate(step.name, targets, controls, values, step.negated))
        gate.attributes.update(op.attributes)


def write_measurement(op: qtx.MeasureOp, reference: SSAValue) -> None:
    builder, attributes = Builder.before(op), dict(op.attributes)
    name = attributes.pop(MEASUREMENT_NAME, None)
    properties: dict[str, Attribute] = {MEASUREMENT_NAME: name} if type(name) is StringAttr else {}
    measurement = fast.create(quake.MzOp, [reference], [cc.measure_handle], properties, op.location)
    measurement.attributes.update(attributes)
    handle = builder.value(measurement)
    for user in [use.operation for use in op.bit.uses]:
        if isinstance(user, cc.CastOp) and user.result.type == cc.measure_handle:
            replace_op(user, [handle])
    if op.bit.first_use is not None:
        read = fast.create(quake.DiscriminateOp, [handle], [i1], {}, op.location)
        op.bit.replace_all_uses_with(builder.value(read))


def write_barrier(op: qtx.BarrierOp, references: Sequence[SSAValue]) -> None:
    builder = Builder.before(op)
    register = builder.value(quake.ConcatOp(references, quake.veq))
    builder.insert(CallOp(BARRIER_FUNCTION, [register], [])).attributes.update(op.attributes)


def return_output(function: FuncOp, op: qtx.OutputOp) -> None:
    """Make the output of a static kernel the value that it returns."""
    block, tree = function.body.block, op.tree
    assert block.last_op is not None
    if op.parent is not block or block.last_op.operands:
        raise error_at(op, "a kernel has one output, outside any branch or loop, and no result")
    if tree.kind != "scalar" and not tree.members:
        function.attributes[EXPLICIT_OUTPUT] = UnitAttr()
        return
    value = _aggregate(Builder.before(op), tree)
    block.last_op.operands = [value]
    function.function_type = FunctionType.from_lists(block.arg_types, [value.type])
    names = [node.name for node in (tree.members if tree.kind == "tuple" else [tree])]
    if any(names):
        function.attributes[OUTPUT_NAMES] = ArrayAttr([StringAttr(name or "") for name in names])


def _aggregate(builder: Builder, tree: qtx.Output) -> SSAValue:
    if tree.kind == "scalar":
        assert isinstance(tree.value, SSAValue)
        return tree.value
    members = [_aggregate(builder, member) for member in tree.members]
    types = [member.type for member in members]
    # The rows of a ragged list have no common type, so they make a struct.
    uniform = tree.kind == "list" and all(type == types[0] for type in types)
    type = cc.ArrayType(types[0] if types else i1, len(types)) if uniform else cc.StructType(types)
    return builder.aggregate(type, members)
