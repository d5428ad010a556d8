"""Rewrite the gates of one structured function so that they act on wires."""

from collections.abc import Sequence
from typing import cast

from xdsl.dialects import arith
from xdsl.dialects.builtin import StringAttr, f64, i1
from xdsl.dialects.func import CallOp
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.analysis.aliases import Aliases, Qubit, Root
from xquake.analysis.call_graph import is_barrier
from xquake.analysis.forms import reads_bit
from xquake.analysis.mod_ref import ModRef, ModRefAnalysis, Source, is_outside, may_reach_qubits
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder, constant_of
from xquake.dialects.cc.iter_args import add_results, plain_exits
from xquake.ir import fast
from xquake.ir.foreign import is_foreign
from xquake.ir.traits import ReferenceType
from xquake.passes.base import replace_op
from xquake.passes.forms.base import MEASUREMENT_NAME
from xquake.passes.forms.lift_to_value.held_wires import HeldWires

_PLAIN_GATES = frozenset(cls for cls in quake.GATE_OPS.values() if cls.GATE.num_targets)


class Lifter:
    """Unwraps a qubit when a gate first needs it, and wraps it when an op may need it in memory."""

    def __init__(self, aliases: Aliases, mod_refs: ModRefAnalysis) -> None:
        self._aliases = aliases
        self._mod_refs = mod_refs
        self._released: set[Root] = set()

    def block(self, block: Block, held: HeldWires, carried: Sequence[Qubit] = ()) -> None:
        """Lift a block that starts with `held`. Its terminator yields the wires of `carried`."""
        *ops, last = fast.ops_of(block)
        references = {qubit: held.references[qubit] for qubit in carried}
        for op in ops:
            if type(op) in _PLAIN_GATES and self._gate_on_held_qubits(cast(quake.GateOp, op), held):
                continue
            if op.parent is not None and (op.regions or may_reach_qubits(op)):
                self._op(op, held)
        # A reference that cannot be traced gives way even to a qubit that the block allocates.
        held.unwrap({q: r for q, r in references.items() if q not in held.wires}, carried, last)
        wires = [held.let_go(qubit) for qubit in carried]
        held.wrap(held.wires, last)
        if wires:
            last.operands = [*last.operands, *wires]

    def _gate_on_held_qubits(self, op: quake.GateOp, held: HeldWires) -> bool:
        """The common case, which needs no mod/ref set."""
        gate, qubits = op.GATE, []
        for value in tuple(fast.operands_of(op))[gate.num_angles :]:
            if type(value.type) is not quake.RefType:
                return False
            qubit = self._aliases.qubit(value)
            if qubit not in held.wires or qubit in qubits:
                return False
            qubits.append(qubit)
        negated = op.negated if quake.NEGATED in op.properties else ()
        _write_gate(op, held, qubits, len(qubits) - (gate.num_targets or 0), negated)
        fast.remove(op)
        return True

    def _op(self, op: Operation, held: HeldWires) -> None:
        if isinstance(op, qtx.UnwrapOp | qtx.WrapOp):
            self._absorb(op, held)
            return
        mod_ref = self._mod_refs.of(op)
        for group in mod_ref.groups:
            held.expose_group(group, op)
        for qubit in mod_ref.qubits:
            held.expose(qubit, op)
        if op.regions:
            self._regions(op, mod_ref, held)
        elif mod_ref.wires:
            self._take(mod_ref.wires, held, op)
            _rewrite(op, mod_ref.wires, held)
        elif isinstance(op, quake.DeallocOp) or is_foreign(type(op)):
            for value in op.operands:
                if isinstance(value.type, ReferenceType):
                    self._released.update(span.root for span in self._aliases.spans(value))

    def _absorb(self, op: qtx.UnwrapOp | qtx.WrapOp, held: HeldWires) -> None:
        """Join the wires that the function has already with the new ones."""
        qubit = self._aliases.qubit(op.reference)
        if isinstance(op, qtx.WrapOp):
            held.expose(qubit, op)
            held.hold(qubit, op.reference, op.wire)
            fast.remove(op)
        elif qubit in held.wires:
            replace_op(op, [held.let_go(qubit)])
        else:
            held.expose(qubit, op)

    def _take(self, sources: dict[Qubit, Source], held: HeldWires, op: Operation) -> None:
        if wanted := {q: _reference(q, s, op) for q, s in sources.items() if q not in held.wires}:
            held.unwrap(wanted, list(sources), op)

    def _regions(self, op: Operation, mod_ref: ModRef, held: HeldWires) -> None:
        sources = {}
        for qubit, source in mod_ref.wires.items():
            # The region may never run, so a qubit that is unwrapped early must be sure to exist.
            exists = _is_addressable(qubit) or is_outside(source[0], op)
            if qubit in held.wires or (exists and qubit.root not in self._released):
                sources[qubit] = source
            else:
                held.expose(qubit, op)
        self._take(sources, held, op)
        carried = list(sources)
        wires: Sequence[SSAValue] = [held.wires[qubit] for qubit in carried]
        if carried and isinstance(op, cc.IfOp) and op.else_region.first_block is None:
            Builder.before(op).region(lambda: ()).move_blocks(op.else_region)
        if is_loop := isinstance(op, cc.LoopOp):
            op.operands = [*op.operands, *wires]
        assert not carried or plain_exits(op) is not None
        for block in (block for region in op.regions for block in region.blocks):
            inner = HeldWires()
            for qubit, wire in zip(carried, wires):
                wire = block.insert_arg(qtx.wire, len(block.args)) if is_loop else wire
                inner.hold(qubit, held.references[qubit], wire)
            if block.last_op is not None:
                self.block(block, inner, carried)
        held.wires.update(zip(carried, add_results(op, qtx.wire, len(carried))))


def _is_addressable(qubit: Qubit) -> bool:
    return qubit.is_in_range and not isinstance(qubit.root.value.type, quake.StruqType)


def _reference(qubit: Qubit, source: Source, op: Operation) -> SSAValue:
    """A reference before `op`. One that comes straight from the root leaves other views unused."""
    value, index = source
    if _is_addressable(qubit):
        root, owner = qubit.root.value, value.owner
        direct = isinstance(owner, quake.ExtractRefOp) and owner.register is root
        if not (direct and is_outside(value, op)):
            value, index = root, qubit.offset
    if type(value.type) is quake.RefType:
        return value
    return Builder.before(op).value(quake.ExtractRefOp(value, index))


def _rewrite(op: Operation, sources: dict[Qubit, Source], held: HeldWires) -> None:
    qubits = list(sources)
    if isinstance(op, quake.GateOp):
        flags = dict(zip(op.controls, op.negated or [False] * len(op.controls)))
        negated = tuple(flags[value] for value, _ in sources.values() if value in flags)
        _write_gate(op, held, qubits, len(negated), negated if any(negated) else ())
    elif isinstance(op, quake.MeasureOp):
        _write_measurement(op, held, qubits)
    elif isinstance(op, quake.ResetOp):
        _write(qtx.ResetOp, op, held, qubits)
    elif is_barrier(op):
        _write(qtx.BarrierOp, op, held, qubits)
    else:
        assert isinstance(op, CallOp)
        wires = {value: held.wires[qubit] for qubit, (value, _) in sources.items()}
        op.operands = [wires.get(value, value) for value in op.operands]
        held.wires.update(zip(qubits, add_results(op, qtx.wire, len(qubits))))
        return
    fast.remove(op)


def _write(
    cls: type[Operation],
    origin: Operation,
    held: HeldWires,
    qubits: list[Qubit],
    properties: dict[str, Attribute] | None = None,
    angles: Sequence[SSAValue] = (),
) -> None:
    wires = held.wires
    operands = [*angles, *[wires[qubit] for qubit in qubits]]
    op = fast.create(cls, operands, [qtx.wire] * len(qubits), properties or {}, origin.location)
    if origin.attributes:
        op.attributes.update(origin.attributes)
    fast.insert_before(origin, op)
    wires.update(zip(qubits, op.results))


def _write_gate(
    op: quake.GateOp, held: HeldWires, qubits: list[Qubit], controls: int, negated: tuple[bool, ...]
) -> None:
    constants: list[float | None] = []
    dynamic = []
    for angle in tuple(fast.operands_of(op))[: op.GATE.num_angles]:
        constants.append(number := constant_of(angle))
        if number is None and angle.type != f64:
            narrower = angle.type.bitwidth < 64  # type: ignore[attr-defined]
            convert = arith.ExtFOp if narrower else arith.TruncFOp
            dynamic.append(Builder.before(op).value(convert(angle, f64)))
        elif number is None:
            dynamic.append(angle)
    literal = op.properties.get("pauliLiteral")
    word = literal.data if isinstance(literal, StringAttr) else None
    form = qtx.Form(controls, tuple(constants), negated, "is_adj" in op.properties, word)
    cls, properties = qtx.gate_layout(op.GATE.name, form)
    _write(cls, op, held, qubits, properties, dynamic)


def _write_measurement(op: quake.MeasureOp, held: HeldWires, qubits: list[Qubit]) -> None:
    builder, (qubit,) = Builder.before(op), qubits
    wire = held.wires[qubit]
    for name in quake.BASIS_CHANGES[op.basis]:
        wire = builder.value(qtx.gate(name, [wire], location=op.location))
    measurement = fast.create(qtx.MeasureOp, [wire], [i1, qtx.wire], {}, op.location)
    builder.insert(measurement).attributes.update(op.attributes)
    if op.register_name is not None:
        measurement.attributes[MEASUREMENT_NAME] = op.register_name
    bit, held.wires[qubit] = measurement.results
    for user in [use.operation for use in op.outcome.uses if reads_bit(use.operation)]:
        replace_op(user, [bit])
    if op.outcome.first_use is not None:
        op.outcome.replace_all_uses_with(builder.value(cc.CastOp(bit, cc.measure_handle)))
