"""The pass `expand-foreign-gates`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from xdsl.context import Context
from xdsl.dialects import arith
from xdsl.dialects.builtin import AnyFloat, ModuleOp, f64
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.algorithms.angles import Angle
from xquake.algorithms.instruction import Instruction
from xquake.analysis.forms import reaches_qubits
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder, constant_of
from xquake.dialects.builder.gates import PLAIN, folded_angle, insert_gate
from xquake.dialects.interfaces import GateBuilder, GateInterface
from xquake.dialects.kernels import functions
from xquake.dialects.scalars import is_real
from xquake.dialects.verifier.flow import verify_flow
from xquake.dialects.verifier.operations import Faults, verify_operations
from xquake.ir import fast
from xquake.ir.foreign import is_foreign_gate, op_name, touched_types
from xquake.ir.locations import error_at, location_of
from xquake.ir.traits import is_linear, is_quantum
from xquake.passes.base import Pass, replace_op
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limits

if TYPE_CHECKING:
    from xquake.analysis.constants import Constants

_T = TypeVar("_T")
_Op = TypeVar("_Op", bound=Operation)
_NOT_UNITARY = (quake.MeasureOp, quake.ResetOp, qtx.MeasureOp, qtx.ResetOp)


@dataclass(frozen=True)
class ExpandForeignGates(Pass):
    """Replace each op that implements `GateInterface` by gates of `quake` or `qtx`.

    The gates are exact, global phase included, and stay on references or on wires. The passes and
    outputs that need to know a gate run this themselves. This op is from `examples/`:

    ```mlir
    func.func @f(%a: !quake.ref, %b: !quake.ref, %angle: f64) {
      stabilizer.rotate "ZZ" (%angle) %a, %b
      return
    }
    // expand-foreign-gates gives:
    quake.x [%a] %b : (!quake.ref, !quake.ref) -> ()
    quake.rz (%angle) %b : (f64, !quake.ref) -> ()
    quake.x [%a] %b : (!quake.ref, !quake.ref) -> ()
    ```
    """

    name = "expand-foreign-gates"

    def run(self, context: Context, module: ModuleOp) -> None:
        expander = _Expander(module)
        for function in functions(module):
            expander.expand_within(function.body, 0)


class _Expander(GateBuilder):
    """Writes each gate on references into a scope of its own, and then dissolves the scope."""

    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module.body.block)
        self._module = module
        self._circuits: dict[tuple[bytes, int], list[Instruction]] = {}
        self._size = 0.0
        self._current: Operation = module

    def insert(self, op: _Op) -> _Op:
        self._size += isinstance(op, quake.OperatorOp | GateInterface) or 1 / 4
        if self._size > limits().gates:
            raise exceeded("gates", _subject(self._current), location_of(self._current))
        return super().insert(op)

    def expand_within(self, region: Region, depth: int) -> None:
        for op in [op for op in fast.walk(region) if is_foreign_gate(type(op))]:
            assert isinstance(op, GateInterface)
            if depth >= limits().nesting:
                raise exceeded("nesting", _subject(op), location_of(op))
            self._expand(op, depth)

    def _expand(self, op: GateInterface, depth: int) -> None:
        _require_gate(op)
        wires = [value for value in op.operands if is_linear(value.type)]
        block = Block(arg_types=[quake.ref] * len(wires))
        references = dict(zip(wires, block.args))
        operands = [references.get(value, value) for value in op.operands]
        scope = Builder.before(op).insert(cc.ScopeOp(Region(block)))
        self.block, self.anchor, self.location, self._current = block, None, op.location, op
        if type(op).decompose is not GateInterface.decompose:
            arguments = [_argument(value) for value in operands]
            _called(op, _subject(op), lambda: op.decompose(self, *arguments))
        else:
            self._synthesize(op, operands)
        _require_unitary(op, list(fast.walk(block)))
        for inner in fast.walk(block):
            if isinstance(inner, quake.OperatorOp | GateInterface):
                inner.attributes = op.attributes | inner.attributes
        self.expand_within(scope.body, depth + 1)
        results = _move_to_wires(op, block, wires) if wires else []
        if any(isinstance(inner, quake.AllocaOp) for inner in block.ops):
            Builder(block, op.location).insert(cc.ContinueOp())
        else:
            for inner in fast.ops_of(block):
                fast.insert_before(scope, block.detach_op(inner))
            fast.remove(scope)
        replace_op(op, results)

    @cached_property
    def _constants(self) -> "Constants":
        from xquake.analysis.constants import Constants

        return Constants(self._module)

    def _synthesize(self, op: GateInterface, operands: Sequence[SSAValue]) -> None:
        import numpy as np

        from xquake.algorithms.synthesis.matrices import synthesize_unitary
        from xquake.analysis.constants import NotConstant
        from xquake.passes.optimize.synthesize_unitaries import as_unitary

        subject = f"the matrix of '{op.name}'"
        qubits: list[SSAValue] = []
        for value in (value for value in operands if is_quantum(value.type)):
            size = value.type.size if isinstance(value.type, quake.VeqType) else None
            if size is None and value.type != quake.ref:
                raise error_at(op, f"{subject} needs qubits whose number is known")
            qubits += [value] if size is None else [self.extract_ref(value, k) for k in range(size)]
        parameters = [value for value in operands if not is_quantum(value.type)]
        try:
            if not all(is_real(value.type) for value in parameters):
                raise NotConstant
            values = self._constants.values_at(op, parameters)
        except NotConstant:
            message = f"{subject} needs parameters that are numbers known at compile time"
            raise error_at(op, message, "give the op a decomposition, which takes any") from None
        numbers = [self._constants.evaluator.number(value).real for value in values]
        matrix = _called(op, subject, lambda: np.array(op.matrix(*numbers), complex))
        if matrix.ndim != 2 or len(matrix) != len(matrix.T):
            raise error_at(op, f"{subject} must be square, but has the shape {matrix.shape}")
        if (key := (matrix.tobytes(), len(qubits))) not in self._circuits:
            unitary = as_unitary(op, subject, matrix.ravel().tolist(), len(qubits))
            self._circuits[key] = synthesize_unitary(unitary)
        for step in self._circuits[key]:
            insert_gate(self, step, qubits, PLAIN, self.angle)


def _subject(op: Operation) -> str:
    return f"the decomposition of '{op.name}'"


def _argument(value: SSAValue) -> SSAValue | Angle:
    return folded_angle(value) if isinstance(value.type, AnyFloat) else value


def _called(op: Operation, subject: str, method: Callable[[], _T]) -> _T:
    """Run the code of another dialect, and blame its op for any exception."""
    try:
        return method()
    except CompileError as error:
        if error.location is not None:
            raise
        raise error_at(op, error.message, error.hint, error.notes) from error
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise error_at(op, f"{subject} raised {type(error).__name__}: {cause}") from error


def _require_gate(op: GateInterface) -> None:
    cls, qubits = type(op), [value for value in op.operands if is_quantum(value.type)]
    wires = [value.type for value in qubits if is_linear(value.type)]
    if cls.decompose is GateInterface.decompose and cls.matrix is GateInterface.matrix:
        problem = "must have a matrix or a decomposition"
    elif op.regions or op.successors or list(op.result_types) != wires:
        problem = "must have a result for each wire that it takes, no other, and no region"
    elif any(not isinstance(type, qtx.WireType | quake.WireType) for type in wires):
        problem = "takes references and wires, but no cable"
    elif _has_repeats(qubits):
        problem = "is given the same qubit twice"
    else:
        return
    raise error_at(op, f"'{op.name}' is a gate, and so {problem}")


def _has_repeats(qubits: Sequence[SSAValue]) -> bool:
    return len(set(qubits)) < len(qubits)


def _require_unitary(gate: Operation, ops: Sequence[Operation]) -> None:
    faults = Faults()
    with suppress(OverflowError):
        verify_operations(ops, faults)
        verify_flow(faults.sound(ops), faults)
    if faults.errors:
        raise error_at(gate, f"{_subject(gate)} is not valid: {faults.errors[0].message}")
    for op in ops:
        if isinstance(op, _NOT_UNITARY):
            raise error_at(gate, f"{_subject(gate)} holds a '{op.name}', and must be unitary")
        if isinstance(op, quake.OperatorOp) and _has_repeats([*op.controls, *op.targets]):
            raise error_at(gate, f"{_subject(gate)} gives a '{op.name}' the same qubit twice")
        if any(map(is_linear, (*op.operand_types, *op.result_types))):
            message = f"{_subject(gate)} uses a wire, and must use the references that it is given"
            raise error_at(gate, message)


def _move_to_wires(gate: Operation, block: Block, wires: Sequence[SSAValue]) -> list[SSAValue]:
    """Put the gates on `wires`, for which the block's arguments stand. Return the last wires."""
    current: dict[SSAValue, SSAValue] = dict(zip(block.args, wires))
    for op in fast.ops_of(block):
        if not any(map(reaches_qubits, touched_types(op))) or isinstance(op, quake.ExtractRefOp):
            continue
        if not isinstance(op, quake.GateOp) or not _has_only_qubits(op):
            message = (
                f"{_subject(gate)} holds a '{op_name(op)}', but on wires it may hold only gates"
            )
            raise error_at(gate, f"{message} on single qubits")
        qubits = [*op.controls, *op.targets]
        builder, held = Builder.before(op), [qubit for qubit in qubits if qubit in current]
        if all(current[qubit].type != qtx.wire for qubit in held):
            operands = [current.get(value, value) for value in op.operands]
            types = [current[qubit].type for qubit in held]
            new = fast.create(type(op), operands, types, op.properties, op.location)
            current.update(zip(held, builder.insert(new).results))
            new.attributes = op.attributes
        elif any(current[qubit].type != qtx.wire for qubit in held):
            raise error_at(gate, f"'{gate.name}' cannot take the wires of both quake and qtx")
        else:
            current.update(_write_qtx_gate(builder, op, current))
        fast.remove(op)
    return [current[argument] for argument in block.args]


def _has_only_qubits(op: quake.GateOp) -> bool:
    return all(value.type == quake.ref for value in op.operands[len(op.angles) :])


def _write_qtx_gate(
    builder: Builder, op: quake.GateOp, current: dict[SSAValue, SSAValue]
) -> dict[SSAValue, SSAValue]:
    qubits, split = [*op.controls, *op.targets], len(op.controls)
    inputs = [current.get(qubit) or builder.value(qtx.UnwrapOp(qubit)) for qubit in qubits]
    widened = [a if a.type == f64 else builder.value(arith.ExtFOp(a, f64)) for a in op.angles]
    angles = [a if (number := constant_of(a)) is None else number for a in widened]
    word = op.literal.data if isinstance(op, quake.ExpPauliOp) and op.literal else None
    adjoint = op.is_adj is not None
    new = qtx.gate(op.GATE.name, inputs[split:], inputs[:split], angles, op.negated, adjoint, word)
    builder.insert(new).attributes = op.attributes
    for qubit, wire in zip(qubits, new.results):
        if qubit not in current:
            builder.insert(qtx.WrapOp(wire, qubit))
    return {qubit: wire for qubit, wire in zip(qubits, new.results) if qubit in current}
