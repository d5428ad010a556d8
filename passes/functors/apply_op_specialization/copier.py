"""Write the adjoint or controlled copy of structured code, as docs/explanation/functors.md says.

Every copy runs the classical code forwards, and writes memory once. Only the gates differ.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import Protocol

from xdsl.dialects import func
from xdsl.dialects.builtin import FunctionType, UnitAttr
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.call_graph import callee_of
from xquake.analysis.effects import Summaries, is_gate
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, Values
from xquake.dialects.kernels import SCRATCH
from xquake.dialects.quake.gates import is_hermitian
from xquake.ir import fast
from xquake.ir.assembly import SEGMENTS, bool_array, integers, segments
from xquake.passes.functors.apply_op_specialization.normal_form import (
    UNCONTROLLED,
    as_register,
    coerced,
)

THUNK = cc.CallableType(FunctionType.from_lists([], []))


class Mode(Enum):
    """What a copy does with the gates of the original."""

    PLAY = "play"
    """Apply the gates."""
    SILENT = "silent"
    """Leave them out."""
    DELAY = "delay"
    """Give, after the results, a closure that applies them."""


class Library(Protocol):
    """The functions that a copy may call. `Variants` implements this."""

    effects: Summaries

    def signature(self, name: str) -> FunctionType: ...

    def variant(self, name: str, mode: Mode, adjoint: bool, controlled: bool) -> func.FuncOp: ...


class Copier(Builder):
    """Copies ops one by one. Its subclass `Reverser` copies blocks and loops."""

    def __init__(
        self, function: func.FuncOp, library: Library, adjoint: bool, controls: SSAValue | None
    ) -> None:
        super().__init__(function.body.block, function.location)
        self.library, self.effects = library, library.effects
        self.adjoint, self.controls = adjoint, controls
        self.copies: dict[SSAValue, SSAValue] = {}

    def copy_block(self, block: Block, arguments: Values, mode: Mode) -> Values:
        """Copy the ops of a block, and return the values for its terminator."""
        raise NotImplementedError

    def copy_loop(self, loop: cc.LoopOp, mode: Mode) -> Values:
        raise NotImplementedError

    def of(self, values: Values) -> list[SSAValue]:
        return [self.copies[value] for value in values]

    def copy_op(self, op: Operation, mode: Mode) -> Values:
        """Copy an op, and return the results of the copy. A single gate is never delayed."""
        self.location = op.location
        if is_gate(op):
            return self._gate(op) if mode is Mode.PLAY else ()
        if not self.effects[op].has_gates:
            assert mode is not Mode.DELAY
            mode = Mode.SILENT
        if isinstance(op, cc.LoopOp):
            return self.copy_loop(op, mode)
        if op.regions:
            return self._nest(op, mode)
        if isinstance(op, quake.ApplyOp) or (callee_of(op) and self.effects[op].has_gates):
            return self._call(op, mode)
        # Leaving the scope releases scratch qubits, at the right time in either direction.
        if isinstance(op, quake.DeallocOp) and (self.adjoint or mode is not Mode.PLAY):
            return ()
        copy = self.insert(op.clone_without_regions(dict(zip(op.operands, self.of(op.operands)))))
        if isinstance(op, quake.AllocaOp):
            copy.attributes[SCRATCH] = UnitAttr()
        return copy.results

    def thunk(self, body: Callable[[], object]) -> SSAValue:
        block = Block()
        with self.inside(block):
            body()
            self.insert(cc.ReturnOp())
        return self.value(cc.CreateLambdaOp(Region(block), THUNK))

    def force(self, *thunks: SSAValue) -> None:
        for thunk in thunks:
            self.insert(cc.CallCallableOp(thunk, ()))

    def like(self, op: Operation, original: Operation) -> Values:
        op.location = original.location
        op.attributes.update(original.attributes)
        return self.insert(op).results

    def _gate(self, op: Operation) -> Values:
        operands, properties = self.of(op.operands), dict(op.properties)
        if isinstance(op, quake.OperatorOp):
            is_own_adjoint = isinstance(op, quake.GateOp) and is_hermitian(op.GATE)
            if self.adjoint and not is_own_adjoint and not properties.pop("is_adj", None):
                properties["is_adj"] = UnitAttr()
            if self.controls is not None and UNCONTROLLED not in op.attributes:
                angles, controls, *rest = integers(properties[SEGMENTS])
                operands.insert(angles, self.controls)
                properties[SEGMENTS] = segments(angles, controls + 1, *rest)
                if properties.pop(quake.NEGATED, None) and op.negated:
                    properties[quake.NEGATED] = bool_array([False, *op.negated])
        copy = fast.create(type(op), operands, (), properties, op.location)
        self.like(copy, op)
        copy.attributes.pop(UNCONTROLLED, None)
        return ()

    def _nest(self, op: Operation, mode: Mode) -> Values:
        """A branch or a scope."""

        def copy_region(region: Region) -> Region:
            if region.blocks:
                return self.region(lambda: self.copy_block(region.block, (), mode))
            return self.region(lambda: [self.thunk(tuple)]) if mode is Mode.DELAY else Region()

        operands, types = self.of(op.operands), result_types(op.result_types, mode)
        regions = [copy_region(region) for region in op.regions]
        copy = type(op).create(operands=operands, result_types=types, regions=regions)
        copy.properties = dict(op.properties)
        return self.like(copy, op)

    def _call(self, op: Operation, mode: Mode) -> Values:
        name, operands, controls, adjoint = callee_of(op), op.operands[:], [], self.adjoint
        assert name is not None
        if isinstance(op, quake.ApplyOp):
            operands, controls = op.arguments, self.of(op.controls)
            adjoint = adjoint != (op.is_adj is not None)
        if self.controls is not None and UNCONTROLLED not in op.attributes:
            controls.insert(0, self.controls)
        if mode is Mode.SILENT:
            controls, adjoint = [], False
        return call_variant(self, self.library, name, mode, adjoint, controls, self.of(operands))


def call_variant(
    builder: Builder,
    library: Library,
    name: str,
    mode: Mode,
    adjoint: bool,
    controls: Values,
    arguments: Values,
) -> Values:
    variant = library.variant(name, mode, adjoint, bool(controls))
    arguments = coerced(builder, arguments, library.signature(name).inputs.data)
    takes_controls = len(variant.function_type.inputs) > len(arguments)
    controls = [as_register(builder, controls)] if takes_controls else []
    return builder.call(variant, [*controls, *arguments])


def result_types(types: Sequence[Attribute], mode: Mode) -> list[Attribute]:
    return [*types, THUNK] if mode is Mode.DELAY else list(types)
