"""The pass `cc-loop-unroll`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.analysis.known_values import KnownValues, TripCount
from xquake.analysis.loops import exits_early, is_plain, loops_in
from xquake.dialects import cc
from xquake.dialects.kernels import entry_points
from xquake.ir.locations import error_at
from xquake.passes.base import Pass
from xquake.passes.cleanup.canonicalize import Canonicalize
from xquake.passes.control.base import structure_where
from xquake.passes.control.cc_loop_unroll.blocking import blocks_wires
from xquake.passes.control.cc_loop_unroll.unroller import Unroller
from xquake.support.diagnostics import CompileError

_MOST_COUNTED = 100_000
"""How far an error counts the iterations of a loop that has too many."""


@dataclass(frozen=True)
class CcLoopUnroll(Pass):
    """Replace each loop that runs a constant number of times by copies of its body.

    The loop may have any test and step, but its counter must be a loop-carried value: run
    `promote-variables` first. A module with loops is also canonicalized, so that an inner bound
    may follow from an outer counter, and a function is structured if its loops have jumps.

    - `maximum-iterations`: a longer loop stays. If it has a `break`, its last test counts as one.
    - `allow-early-exit`: also unroll a loop that may stop before its constant bound, as at a
      `break`. Each iteration then stands in a `cc.if`.
    - `signal-failure-if-any-loop-cannot-be-completely-unrolled`: a loop that stays is an error.
    - `unroll-only-wire-blocking-loops`: unroll only the loops whose iterations choose different
      qubits or Pauli words, which keeps their gates off wires. One of those that stays is an error.

    ```mlir
    func.func @f(%q: !quake.veq<2>) {
      %c0 = arith.constant 0 : i64
      %c1 = arith.constant 1 : i64
      %end = cc.loop while ((%i = %c1) -> (i64)) {
        %more = arith.cmpi sge, %i, %c0 : i64
        cc.condition %more(%i : i64)
      } do {
      ^bb0(%i: i64):
        %r = quake.extract_ref %q[%i] : (!quake.veq<2>, i64) -> !quake.ref
        quake.h %r : (!quake.ref) -> ()
        %next = arith.subi %i, %c1 : i64
        cc.continue %next : i64
      }
      return
    }
    // cc-loop-unroll gives:
    ... = quake.extract_ref %q[1] ...
    quake.h ...
    ... = quake.extract_ref %q[0] ...
    quake.h ...
    ```
    """

    name = "cc-loop-unroll"
    maximum_iterations: int = 50
    signal_failure_if_any_loop_cannot_be_completely_unrolled: bool = False
    allow_early_exit: bool = False
    unroll_only_wire_blocking_loops: bool = False

    def run(self, context: Context, module: ModuleOp) -> None:
        if not loops_in(module):
            return
        Canonicalize().run(context, module)
        unroller = Unroller(self._trip_count)
        # Canonicalizing the copies may give a size to a slice that another loop runs over.
        while True:
            structure_where(context, module, self._has_jumps_to_remove)
            if not unroller.run(module):
                break
            Canonicalize().run(context, module)
        is_strict = self.signal_failure_if_any_loop_cannot_be_completely_unrolled
        if is_strict or self.unroll_only_wire_blocking_loops:
            for loop in filter(self._is_wanted, loops_in(module)):
                raise self._refusal(loop, module)

    def _is_wanted(self, loop: cc.LoopOp) -> bool:
        return not self.unroll_only_wire_blocking_loops or blocks_wires(loop)

    def _has_jumps_to_remove(self, loop: cc.LoopOp) -> bool:
        if is_plain(loop) or (exits_early(loop) and not self.allow_early_exit):
            return False
        return self._is_wanted(loop)

    def _trip_count(self, loop: cc.LoopOp, known: KnownValues) -> TripCount | None:
        if not is_plain(loop) or not self._is_wanted(loop):
            return None
        trips = known.trip_count(loop, self.maximum_iterations)
        return trips if trips and (trips.is_exact or self.allow_early_exit) else None

    def _refusal(self, loop: cc.LoopOp, module: ModuleOp) -> CompileError:
        most = self.maximum_iterations
        trips = KnownValues().trip_count(loop, _MOST_COUNTED) if is_plain(loop) else None
        if trips and trips.iterations > most:
            reason = f"it has {trips.iterations} iterations, and the most is {most}"
            hint = "raise the option maximum-iterations"
        elif (trips or exits_early(loop)) and not self.allow_early_exit:
            reason, hint = "it may exit early", "set the option allow-early-exit"
        else:
            reason = f"its trip count is no constant of at most {most}"
            hint = "bind the arguments, inline the calls and promote the variables first"
            if entry_points(module) and not any(f.is_ancestor(loop) for f in entry_points(module)):
                hint = "inline this function, and then remove it with symbol-privatize,symbol-dce"
        subject = "this loop"
        if self.unroll_only_wire_blocking_loops:
            subject += " chooses its qubits or Pauli words at run time, and"
        return error_at(loop, f"{subject} cannot be unrolled: {reason}", hint)
