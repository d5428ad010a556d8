"""The pass `synthesize-unitaries`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from xdsl.context import Context
from xdsl.dialects import math as math_ops
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.gates import undo
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.statevector import State
from xquake.algorithms.synthesis.matrices import prepare_state, synthesize_unitary
from xquake.analysis.constants import NotConstant
from xquake.analysis.evaluation import storage
from xquake.analysis.evaluation.values import Pointer
from xquake.analysis.matrices import Matrices
from xquake.analysis.symbols import is_private, referenced_names
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import KERNEL_PREFIX, symbol_name
from xquake.ir import fast
from xquake.ir.locations import error_at, location_of
from xquake.passes.base import Form, Pass, replace_op
from xquake.support.diagnostics import count
from xquake.support.limits import DATA_TOLERANCE, exceeded, limits

_CustomOp = quake.CustomUnitaryCallOp | quake.CustomUnitaryConstantOp


@dataclass(frozen=True)
class SynthesizeUnitaries(Pass):
    """Turn custom operations, and initial states that are constant, into gates.

    The gates are exact, global phase included. A matrix is given row by row, and its first target
    is the most significant bit of an index. The first qubit of a state is the least significant.

    ```mlir
    cc.global constant @s (dense<[(1.0,0.0), (0.0,0.0), (0.0,0.0), (0.0,1.0)]>
        : tensor<4xcomplex<f64>>) : !cc.array<complex<f64> x 4>
    func.func @f(%q: !quake.ref) {
      quake.custom_unitary_constant @s %q : (!quake.ref) -> ()
      return
    }
    // synthesize-unitaries gives:
    quake.s %q : (!quake.ref) -> ()
    ```
    """

    name = "synthesize-unitaries"
    needs = Form.MEMORY

    def run(self, context: Context, module: ModuleOp) -> None:
        ops = list(fast.walk(module))
        for op in ops:
            if type(op) is quake.GetNumberOfQubitsOp:
                _count_from_length(op)
        synthesizer = _Synthesizer(module)
        for op in ops:
            if type(op) is quake.InitStateOp:
                synthesizer.initial_state(op)
            elif isinstance(op, _CustomOp):
                synthesizer.custom_operation(op)
        for op in ops:
            if type(op) is quake.CreateStateOp:
                _remove_if_unused(op)
        used = set(referenced_names(module))
        for name in dict.fromkeys(name for name, *_ in synthesizer.circuits):
            if name not in used and is_private(definition := synthesizer.evaluator.symbols[name]):
                module.body.block.erase_op(definition)


def _count_from_length(op: quake.GetNumberOfQubitsOp) -> None:
    if isinstance(source := op.state.owner, quake.CreateStateOp):
        builder = Builder.before(op)
        size = builder.value(math_ops.CountTrailingZerosOp(source.length))
        if size.type != op.result.type:
            size = builder.value(cc.CastOp(size, op.result.type, signed=False))
        replace_op(op, [size])


def _remove_if_unused(op: quake.CreateStateOp) -> None:
    users = [use.operation for use in op.result.uses]
    if all(isinstance(user, quake.DeleteStateOp) for user in users):
        for dead in (*users, op):
            fast.remove(dead)


class _Synthesizer:
    def __init__(self, module: ModuleOp) -> None:
        self.matrices = Matrices(module)
        self.constants = self.matrices.constants
        self.evaluator = self.constants.evaluator
        self.circuits: dict[tuple[str, tuple[float, ...], int], list[Instruction]] = {}
        """By the symbol, angles and width of each custom operation."""

    def custom_operation(self, op: _CustomOp) -> None:
        source = op.matrix if isinstance(op, quake.CustomUnitaryConstantOp) else op.generator
        name = symbol_name(source)
        subject = f"the matrix of '{name.removeprefix(KERNEL_PREFIX)}'"
        width = quake.total_qubits([target.type for target in op.targets])
        if width is None:
            raise error_at(op, f"{subject} needs targets whose number is known")
        try:
            angles = self.matrices.angles_of(op)
            if (name, angles, width) not in self.circuits:
                matrix = as_unitary(op, subject, self.matrices.entries(op, name, angles), width)
                self.circuits[name, angles, width] = synthesize_unitary(matrix)
        except NotConstant:
            hint = "define it in this module, from constants alone"
            raise error_at(op, f"{subject} is not known at compile time", hint) from None
        circuit = self.circuits[name, angles, width]
        _write(op, undo(circuit) if op.is_adj else circuit, op.targets, op.controls, op.negated)
        fast.remove(op)

    def initial_state(self, op: quake.InitStateOp) -> None:
        try:
            amplitudes = self._amplitudes(op)
        except NotConstant:
            hint = "build them from constants in this kernel, or bind them with --args"
            message = "the amplitudes of this state are not known at compile time"
            raise error_at(op, message, hint) from None
        norm = float(np.linalg.norm(amplitudes))
        if not abs(norm - 1) <= DATA_TOLERANCE:
            message = f"this state is not normalised: its amplitudes have the norm {norm:.9g}"
            raise error_at(op, message, "divide them by their norm")
        width = len(amplitudes).bit_length() - 1
        builder, register = Builder.before(op), op.target
        if register.type != op.result.type:
            register = builder.value(quake.ConcatOp([register], op.result.type))
        circuit = prepare_state(amplitudes / norm) if width else []
        qubits = [builder.value(quake.ExtractRefOp(register, k)) for k in reversed(range(width))]
        _write(op, circuit, qubits, (), ())
        replace_op(op, [register])

    def _amplitudes(self, op: quake.InitStateOp) -> State:
        allocation, width = op.target.owner, quake.num_qubits(op.target.type)
        created = op.state.owner if isinstance(op.state.owner, quake.CreateStateOp) else None
        data = [created.amplitudes, created.length] if created else [op.state]
        element = cc.pointee(data[0].type)
        length = element.size if isinstance(element, cc.ArrayType) else None
        element = element.element_type if isinstance(element, cc.ArrayType) else element
        if isinstance(element, quake.StateType):
            raise NotConstant
        if width is None and isinstance(allocation, quake.AllocaOp) and allocation.size:
            width = self.evaluator.integer(self.constants.values_at(op, [allocation.size])[0])
        elif width is None and isinstance(allocation, quake.RelaxSizeOp):
            width = quake.num_qubits(allocation.register.type)
        # `quake.create_state` copies the amplitudes, so a later store does not change the state.
        pointer, *stated = self.constants.values_at(created or op, data)
        if width is None or not isinstance(pointer, Pointer):
            raise NotConstant
        if stated:
            length = self.evaluator.integer(stated[0])
        elif length is None:
            size = pointer.memory.size - pointer.offset
            length = size // storage.size_of(self.evaluator, element)
        if not 0 <= width < 63 or length != 2**width:
            sizes = f"{count(length, 'amplitude')} for {count(width, 'qubit')}"
            raise error_at(op, f"this state has {sizes}", "n qubits take 2^n amplitudes")
        if 4 * length > limits().gates:
            raise exceeded("gates", f"a state of {count(width, 'qubit')}", location_of(op))
        amplitudes = storage.load(self.evaluator, cc.ArrayType(element, length), pointer, op)
        return np.array(amplitudes, complex)


def as_unitary(op: Operation, subject: str, entries: list[complex], width: int) -> State:
    """The nearest unitary, which is the matrix itself but for rounding."""
    if not 0 < width < 32 or len(entries) != 4**width:
        message = f"{subject} has {len(entries):,} entries for {count(width, 'qubit')}"
        raise error_at(op, message, "n qubits take 4^n entries")
    if 8 * len(entries) > limits().gates:
        raise exceeded("gates", f"the circuit for {subject}", location_of(op))
    matrix = np.array(entries, dtype=complex).reshape(2**width, 2**width)
    with np.errstate(all="ignore"):
        error = np.abs(matrix @ matrix.conj().T - np.eye(2**width)).max()
    if not error <= DATA_TOLERANCE:
        raise error_at(op, f"{subject} is not unitary: U·U† differs from 1 by {error:.3g}")
    if error < 1e-14:
        return matrix
    left, _, right = np.linalg.svd(matrix)
    nearest: State = left @ right
    return nearest


def _write(
    op: Operation,
    circuit: Sequence[Instruction],
    targets: Sequence[SSAValue],
    controls: Sequence[SSAValue],
    negated: Sequence[bool],
) -> None:
    """Write gates before `op`, each under `controls`."""
    builder = Builder.before(op)
    qubits: list[SSAValue] = []
    for target in targets:
        if isinstance(target.type, quake.VeqType):
            indices = range(target.type.size or 0)
            qubits += [builder.value(quake.ExtractRefOp(target, index)) for index in indices]
        else:
            qubits.append(target)
    for gate in circuit:
        new = quake.gate(
            gate.name,
            [qubits[qubit] for qubit in gate.targets],
            [*controls, *(qubits[qubit] for qubit in gate.controls)],
            [builder.angle(angle) for angle in gate.angles],
            [*negated, *[False] * len(gate.controls)],
        )
        builder.insert(new).attributes.update(op.attributes)
