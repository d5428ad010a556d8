"""The pass `expand-measurements`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects import arith
from xdsl.dialects.builtin import ModuleOp, UnitAttr, i8
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.escapes import escapes
from xquake.analysis.forms import holds_closure
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.heap import declare_malloc
from xquake.dialects.builder.registers import change_basis, for_each_qubit, size_of
from xquake.dialects.cc import layout
from xquake.dialects.kernels import OUTPUT, functions, symbols
from xquake.dialects.scalars import is_integer
from xquake.ir import fast
from xquake.passes.base import Pass, replace_op


@dataclass(frozen=True)
class ExpandMeasurements(Pass):
    """Rewrite measurements and resets so that each acts on one qubit, in the Z basis.

    An op on a register becomes a loop, which stores the outcomes only if their list is used. A list
    that outlives its region is stored on the heap.

    ```mlir
    func.func @f(%q: !quake.ref) attributes {"cudaq-entrypoint"} {
      %m = quake.mx %q : (!quake.ref) -> !cc.measure_handle
      return
    }
    // expand-measurements gives:
    quake.h %q : (!quake.ref) -> ()
    %m = quake.mz %q
    ```
    """

    name = "expand-measurements"

    def run(self, context: Context, module: ModuleOp) -> None:
        known = symbols(module)
        for op in [op for function in functions(module) for op in fast.walk(function)]:
            if isinstance(op, quake.MeasureOp):
                if op.basis != "z" or isinstance(op.outcome.type, cc.SequenceType):
                    expand_measurement(op, module, known)
            elif isinstance(op, quake.ResetOp) and isinstance(op.target.type, quake.VeqType):
                _expand_reset(op)


def expand_measurement(op: quake.MeasureOp, module: ModuleOp, known: dict[str, Operation]) -> None:
    """Replace `op` by measurements of single qubits in the Z basis. `known` has the symbols."""
    is_kept = isinstance(op.outcome.type, cc.SequenceType) and escapes(op, _may_hold_outcomes)
    _Expansion(op, declare_malloc(module, known, op) if is_kept else None).write()


def _may_hold_outcomes(type: Attribute) -> bool:
    """A list of numbers, such as `quake.discriminate` gives, has memory of its own."""
    if isinstance(type, cc.SequenceType):
        return not is_integer(type.element_type)
    return isinstance(type, cc.PointerType | cc.StructType | cc.ArrayType) or holds_closure(type)


def _expand_reset(op: quake.ResetOp) -> None:
    builder = Builder.before(op)
    for_each_qubit(builder, op.target, lambda qubit, _: builder.insert(quake.ResetOp(qubit)))
    fast.remove(op)


class _Expansion:
    def __init__(self, op: quake.MeasureOp, malloc: FuncOp | None) -> None:
        self.op, self.malloc = op, malloc
        self.builder = Builder.before(op)
        type = op.outcome.type
        # Memory cannot hold a `!quake.measure`, but a list of those reads handles just as well.
        self.outcome_type = cc.measure_handle if isinstance(type, cc.SequenceType) else type
        self.wires: list[SSAValue] = []
        self.buffer: SSAValue | None = None
        log = op.next_op
        self.logs = bool(log and OUTPUT in log.attributes and [*log.operands] == [op.outcome])
        if log and self.logs:
            fast.remove(log)

    def write(self) -> None:
        op, is_list = self.op, isinstance(self.op.outcome.type, cc.SequenceType)
        outcome = self._measure_all() if is_list else self._measure(op.targets[0])
        replace_op(op, [outcome, *self.wires])

    def _measure_all(self) -> SSAValue:
        op, builder = self.op, self.builder
        if op.outcome.first_use is None:
            for target in op.targets:
                self._measure_part(target, None)
            return op.outcome
        starts = [builder.constant(0)]
        for target in op.targets:
            starts.append(builder.binary(arith.AddiOp, starts[-1], size_of(builder, target)))
        total = starts[-1]
        self.buffer = self._allocate(total)
        for target, start in zip(op.targets, starts):
            self._measure_part(target, start)
        data = self.buffer
        if op.outcome.type != cc.SequenceType(cc.measure_handle):
            data = builder.value(cc.CastOp(data, cc.PointerType(i8)))
        return builder.value(cc.SequenceInitOp(data, total, op.outcome.type))

    def _allocate(self, length: SSAValue) -> SSAValue:
        builder = self.builder
        if self.malloc is None:
            return builder.value(cc.AllocaOp(self.outcome_type, length))
        size = builder.binary(arith.MuliOp, length, layout.size_of(self.outcome_type))
        (address,) = builder.call(self.malloc, [size])
        return builder.value(cc.CastOp(address, cc.PointerType(cc.ArrayType(self.outcome_type))))

    def _measure_part(self, target: SSAValue, start: SSAValue | None) -> None:
        builder = self.builder

        def measure(qubit: SSAValue, index: SSAValue | None) -> None:
            outcome = self._measure(qubit)
            if self.buffer is not None and start is not None:
                place = start if index is None else builder.binary(arith.AddiOp, start, index)
                address = builder.value(cc.ComputePtrOp(self.buffer, [place]))
                builder.insert(cc.StoreOp(outcome, address))

        if isinstance(target.type, quake.VeqType):
            for_each_qubit(builder, target, measure)
        else:
            measure(target, None)

    def _measure(self, qubit: SSAValue) -> SSAValue:
        op, builder = self.op, self.builder
        wires = [quake.wire] if qubit.type == quake.wire else []
        qubit = change_basis(builder, qubit, op.basis)
        types = [self.outcome_type, *wires]
        single = fast.create(quake.MzOp, [qubit], types, dict(op.properties), op.location)
        single.attributes |= op.attributes
        outcome, *rest = builder.insert(single).results
        self.wires += rest
        if self.logs:
            builder.insert(quake.LogOutputOp([outcome])).attributes[OUTPUT] = UnitAttr()
        return outcome
