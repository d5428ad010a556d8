"""Replace gates one at a time, on references or on the wires of `qtx`, without changing the form.

The passes that keep CUDA-Q's names use this, so that Quake goes in and Quake comes out.
"""

from collections.abc import Callable, Sequence
from functools import partial

from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.gates import inverse
from xquake.algorithms.instruction import Instruction
from xquake.analysis.aliases import Aliases, size_of
from xquake.analysis.circuits.instructions import (
    GATE_NAMES,
    InstructionReader,
    angle_of,
    replace_gate,
)
from xquake.analysis.forms import MAX_REGISTER, is_wire_like
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, constant_of
from xquake.dialects.builder.registers import as_target, for_each_qubit, register_of
from xquake.ir import fast
from xquake.ir.locations import location_of
from xquake.support.limits import exceeded, limits

GateRewrite = Callable[[Instruction], list[Instruction] | None]
"""Gives the gates that replace one gate, on its qubits, or None if the gate stays."""

_QUAKE_GATES = frozenset(quake.GATE_OPS.values())


def rewrite_gates(function: FuncOp, rewrite: GateRewrite) -> list[quake.GateOp]:
    """Replace each gate of `function` with what `rewrite` makes of it.

    Returns the gates that no instruction describes: those on CUDA-Q's wires, with a Pauli word
    that is unknown or empty, or with an unknown number of controls.
    """
    aliases, skipped = Aliases(), []
    # The limit is on a program's own gates, each of which may become several.
    room = 4 * limits().gates
    for op in [op for op in fast.walk(function) if _is_gate(op)]:
        if not isinstance(op, quake.GateOp):
            reader = InstructionReader()
            gate = reader.read(op)
            if (new := rewrite(gate)) is not None:
                replace_gate(op, dict(enumerate(reader.first_wires)), gate, new)
        elif (sizes := _sizes(op, aliases)) is None:
            skipped.append(op)
            continue
        elif (new := rewrite(_read(op, sizes))) is not None:
            room -= len(new) * (_replace_on_references(op, sizes, new) - 1)
        room -= len(new or ())
        if room < 0:
            raise exceeded("gates", "the decomposed circuit", location_of(op))
    return skipped


def _is_gate(op: Operation) -> bool:
    return type(op) in GATE_NAMES or type(op) in _QUAKE_GATES


def _known_word(op: quake.ExpPauliOp) -> str | None:
    """The word, if it is a literal or a whole constant string of Pauli letters."""
    if op.word is None:
        return op.literal.data if op.literal else None
    source, length = op.word.owner, None
    if isinstance(source, cc.SequenceInitOp) and source.length is not None:
        length, source = source.length, source.buffer.owner
    while isinstance(source, cc.CastOp) and isinstance(source.result.type, cc.PointerType):
        source = source.operands[0].owner
    if not isinstance(source, cc.StringLiteralOp):
        return None
    word = source.text.data
    is_whole = length is None or constant_of(length) in (len(word), len(word) + 1)
    return word if is_whole and set(word) <= set("IXYZ") else None


def _sizes(op: quake.GateOp, aliases: Aliases) -> list[int | None] | None:
    """The number of qubits in each control and target. Only that of a target may be unknown."""
    qubits = [*op.controls, *op.targets]
    if any(is_wire_like(qubit.type) for qubit in qubits):
        return None
    if isinstance(op, quake.ExpPauliOp) and not _known_word(op):
        return None
    sizes = [1 if q.type == quake.ref else size_of(aliases.spans(q)) for q in qubits]
    sizes = [size if size is not None and size <= MAX_REGISTER else None for size in sizes]
    return None if None in sizes[: len(op.controls)] else sizes


def _read(op: quake.GateOp, sizes: Sequence[int | None]) -> Instruction:
    """A one-qubit gate on a register is read as the gate on one of its qubits."""
    flags = zip(op.negated or [False] * len(op.controls), sizes)
    negated = tuple(flag for flag, size in flags for _ in range(size or 0))
    word = _known_word(op) if isinstance(op, quake.ExpPauliOp) else None
    qubits = tuple(range(len(negated) + (op.GATE.num_targets or len(word or ""))))
    angles = tuple(map(angle_of, op.angles)) or (0.0,) * op.GATE.num_angles
    controls, targets = qubits[: len(negated)], qubits[len(negated) :]
    negated = negated if any(negated) else ()
    gate = Instruction(op.GATE.name, targets, controls, angles, negated, word, op)
    return inverse(gate) if op.is_adj else gate


def _replace_on_references(
    op: quake.GateOp, sizes: Sequence[int | None], new: list[Instruction]
) -> int:
    """Returns the number of copies of `new` that it wrote."""
    builder, copies = Builder.before(op), 1
    controls = [q for part in zip(op.controls, sizes) for q in _split(builder, *part)]
    write, target, size = partial(_write, builder, op, new, controls), op.targets[0], sizes[-1]
    if op.GATE.num_targets != 1:
        write(*_exact_targets(builder, op, sizes[len(op.controls) :]))
    elif size is not None:
        for qubit in _split(builder, target, copies := size):
            write(qubit)
    elif new:
        for_each_qubit(builder, target, lambda qubit, _: write(qubit))
    fast.remove(op)
    return copies


def _exact_targets(
    builder: Builder, op: quake.GateOp, sizes: Sequence[int | None]
) -> list[SSAValue]:
    """The targets of a gate that takes a fixed number. Registers must hold just that many."""
    if isinstance(op, quake.ExpPauliOp) and (word := _known_word(op)):
        wanted = len(word)
        if None not in sizes and sum(size or 0 for size in sizes) == wanted:
            return [q for part in zip(op.targets, sizes) for q in _split(builder, *part)]
        message = f"the Pauli word '{word}' must have one letter for each qubit"
        return _checked_split(builder, register_of(builder, op.targets), wanted, message)
    message = f"each target of {op.GATE.name} must be one qubit"
    return [
        _checked_split(builder, target, 1, message)[0] if target.type != quake.ref else target
        for target in op.targets
    ]


def _checked_split(builder: Builder, register: SSAValue, size: int, message: str) -> list[SSAValue]:
    register = register_of(builder, [register])
    builder.assume(builder.compare("eq", builder.value(quake.VeqSizeOp(register)), size), message)
    return _split(builder, register, size)


def _split(builder: Builder, qubits: SSAValue, size: int | None) -> list[SSAValue]:
    if qubits.type == quake.ref:
        return [qubits]
    register = as_target(builder, qubits)
    return [builder.extract_ref(register, index) for index in range(size or 0)]


def _write(
    builder: Builder,
    op: Operation,
    gates: list[Instruction],
    controls: list[SSAValue],
    *targets: SSAValue,
) -> None:
    places = [*controls, *targets]
    for gate in gates:
        angles = [builder.angle(angle) for angle in gate.angles]
        own = [[places[qubit] for qubit in part] for part in (gate.targets, gate.controls)]
        new = quake.gate(gate.name, own[0], own[1], angles, gate.negated, word=gate.payload)
        builder.insert(new).attributes.update(op.attributes)
