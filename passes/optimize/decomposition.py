"""The pass `decomposition`."""

from dataclasses import dataclass
from functools import partial

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import SSAValue

from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.gate_sets import (
    PATTERNS,
    apply_pattern,
    flips_for,
    gate_set,
    require_patterns,
)
from xquake.analysis.circuits.instructions import angle_of, error_in
from xquake.analysis.circuits.single_gates import rewrite_gates
from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.registers import register_of
from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.passes.base import Pass, expand_foreign_gates
from xquake.passes.expand.expand_gates.routines import Routines
from xquake.passes.optimize.base import lift_quake_wires, outermost_kernels

_ANY_WORD = Instruction("exp_pauli", (0, 1, 2), angles=(1.0,), payload="XYZ")


@dataclass(frozen=True)
class Decomposition(Pass):
    """Rewrite each gate as far as possible into a set of gates, which is spelled as in CUDA-Q.

    Unlike `decompose`, the pass keeps the form of the module, borrows no qubits, and takes a set
    that is not universal. A gate that the set cannot give stays, and so does one under a register
    of unknown size. Only an entry point that nothing calls loses its global phase.

    ```mlir
    func.func @f(%a: !quake.ref, %b: !quake.ref) {
      quake.x [%a] %b : (!quake.ref, !quake.ref) -> ()
      return
    }
    // decomposition{basis=h,z(1)} gives:
    quake.h %b ...
    quake.z [%a] %b ...
    quake.h %b
    ```
    """

    name = "decomposition"

    basis: tuple[str, ...] = ()
    """The gates that may stay, with their adjoints: `x`, `x(1)` with one control, or `x(n)`."""
    enable_patterns: tuple[str, ...] = ()
    """The only rewrites to make, by CUDA-Q's names such as `SwapToCX`. Each makes the kinds of gate
    that it makes there, though not always the same circuit. With no basis, all are enabled."""
    disable_patterns: tuple[str, ...] = ()
    """The patterns to leave out. Refused with a basis alone, whose rules have no names."""
    test_convergence: bool = False
    """Whether patterns that undo each other are an error. Otherwise each applies once."""

    def __post_init__(self) -> None:
        gate_set(self.basis)
        require_patterns((*self.enable_patterns, *self.disable_patterns))
        if self.basis and self.disable_patterns and not self.enable_patterns:
            raise ValueError("a basis is reached by rules without names, so none can be disabled")

    def run(self, context: Context, module: ModuleOp) -> None:
        expand_foreign_gates(module, set(map(type, fast.walk(module))))
        lift_quake_wires(context, module)
        routines, outermost = Routines(module), outermost_kernels(module)
        pending = functions(module)
        while pending:
            function = pending.pop()
            keep_phase = function not in outermost
            rewrite = partial(self._rewrite, keep_phase=keep_phase)
            for op in rewrite_gates(function, rewrite):
                is_wanted = not op.controls and rewrite(_ANY_WORD) is not None
                if is_wanted and isinstance(op, quake.ExpPauliOp) and op.word is not None:
                    _call_routine(op, op.word, routines, keep_phase)
            pending += routines.take_new()

    def _rewrite(self, gate: Instruction, keep_phase: bool) -> list[Instruction] | None:
        allowed = gate_set(self.basis)
        if self.enable_patterns or not self.basis:
            names = [n for n in self.enable_patterns or PATTERNS if n not in self.disable_patterns]
            return self._apply_patterns(gate, names, [])
        if gate not in allowed:
            is_global_phase = gate.name == "phase" and not gate.controls
            return None if is_global_phase and keep_phase else allowed.decompose(gate, keep_phase)
        made = [allowed.decompose(flip, keep_phase) or [] for flip in flips_for(gate)]
        if not made or not all(made):
            return None
        around = [step for steps in made for step in steps]
        return [*around, gate._replace(negated=()), *around]

    def _apply_patterns(
        self, gate: Instruction, names: list[str], applied: list[str]
    ) -> list[Instruction] | None:
        """`applied` are the patterns that led to `gate`."""
        if gate in gate_set(self.basis):
            return None
        plain = None
        for name in names:
            if (steps := apply_pattern(name, gate)) is None:
                continue
            if steps == [gate]:
                # Writing the gate again takes the adjoint into its angle.
                plain = steps
            elif name not in applied:
                results = (self._apply_patterns(s, names, [*applied, name]) for s in steps)
                pairs = zip(steps, results)
                return [
                    new for old, result in pairs for new in ([old] if result is None else result)
                ]
            elif self.test_convergence:
                raise error_in(gate, f"the patterns {', '.join(applied)} undo each other")
        return plain


def _call_routine(
    op: quake.ExpPauliOp, word: SSAValue, routines: Routines, keep_phase: bool
) -> None:
    """Replace an `exp_pauli` whose word is a value with a call of loops over its letters."""
    builder = Builder.before(op)
    angle = angle_of(op.angles[0]) if op.angles else 0.0
    value = builder.angle(-angle if op.is_adj else angle)
    routines.exp_pauli(builder, value, None, register_of(builder, op.targets), word, keep_phase)
    fast.remove(op)
