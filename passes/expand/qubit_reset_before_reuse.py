"""The pass `qubit-reset-before-reuse`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue

from xquake.analysis.branches import enclosing
from xquake.analysis.qubit_reuse import reused_measurements
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder, Values
from xquake.dialects.kernels import symbols
from xquake.dialects.platform import forget_schedule
from xquake.ir import fast
from xquake.passes.base import Pass
from xquake.passes.base.value_form import keeping_value_form
from xquake.passes.expand.expand_measurements import expand_measurement


@dataclass(frozen=True)
class QubitResetBeforeReuse(Pass):
    """After measuring a qubit that may be used again, reset it, and flip it if the outcome was 1.

    That is the state which the measurement leaves anyway, but some devices need the reset. The pass
    adds nothing if the qubit is reset next, or only measured again or released. It first expands
    such a measurement of several qubits. A scheduled kernel that changes loses its schedule.
    Qubits are followed into calls, but not into closures, so inline those first.

    ```mlir
    func.func @f(%q: !quake.ref) {
      %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
      quake.h %q : (!quake.ref) -> ()
      return
    }
    // qubit-reset-before-reuse gives:
    quake.reset %q : (!quake.ref) -> ()
    %0 = quake.discriminate %m : (!cc.measure_handle) -> i1
    cc.if(%0) {
      quake.x %q : (!quake.ref) -> ()
    }
    quake.h %q
    ```
    """

    name = "qubit-reset-before-reuse"

    def run(self, context: Context, module: ModuleOp) -> None:
        reused = reused_measurements(module)
        if not reused:
            return
        with keeping_value_form(context, module):
            if lists := [op for op in reused if isinstance(op.results[0].type, cc.SequenceType)]:
                known = symbols(module)
                for op in lists:
                    assert isinstance(op, quake.MeasureOp)
                    expand_measurement(op, module, known)
                reused = reused_measurements(module)
            for op in reused:
                _restore(op)
                function = enclosing(op, FuncOp)
                assert isinstance(function, FuncOp)
                forget_schedule(function)


def _restore(measurement: Operation) -> None:
    builder, (outcome, *wires) = Builder.after(measurement), measurement.results
    if not wires:
        (qubit,) = measurement.operands
        builder.insert(quake.ResetOp(qubit))
        bit = builder.value(quake.DiscriminateOp(outcome))
        builder.branch(bit, lambda: builder.insert(quake.gate("x", [qubit])).results)
        return
    uses = [*wires[0].uses]
    if isinstance(measurement, qtx.MeasureOp):
        zero = builder.value(qtx.ResetOp(wires[0]))
        (restored,) = builder.branch(
            outcome, lambda: builder.insert(qtx.gate("x", [zero])).results, lambda: [zero]
        )
    else:
        restored = _restore_quake_wire(builder, outcome, wires[0])
    for use in uses:
        use.operation.operands[use.index] = restored


def _restore_quake_wire(builder: Builder, outcome: SSAValue, wire: SSAValue) -> SSAValue:
    """CUDA-Q's wires enter a branch as its arguments."""

    def flip(zero: SSAValue) -> Values:
        cls, properties = quake.gate_layout("x")
        return builder.insert(fast.create(cls, [zero], types, properties, builder.location)).results

    types = [quake.wire]
    zero = builder.value(quake.ResetOp.create(operands=[wire], result_types=types))
    bit = builder.value(quake.DiscriminateOp(outcome))
    regions = builder.region(flip, types), builder.region(lambda same: [same], types)
    return builder.value(cc.IfOp(bit, *regions, types, [zero]))
