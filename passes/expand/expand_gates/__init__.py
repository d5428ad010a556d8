"""The pass `expand-gates`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.gates import GATES, expand, inverse
from xquake.algorithms.instruction import Instruction
from xquake.analysis.foreign_regions import require_gates_in_functions
from xquake.analysis.forms import holds_closure
from xquake.analysis.instruction_sets import function_for, native_call
from xquake.analysis.symbols import is_private, names_in
from xquake.dialects import qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.gates import folded_angle
from xquake.dialects.builder.registers import as_target, for_each_qubit, register_of
from xquake.dialects.kernels import ENTRY_POINT, functions
from xquake.ir import fast
from xquake.ir.assembly import SEGMENTS, integers
from xquake.ir.foreign import is_foreign
from xquake.passes.base import Pass, replace_op
from xquake.passes.expand.expand_gates.routines import Routines
from xquake.support.diagnostics import UsageError

_INLINE_PHASE_CONTROLS = 4
"""A phase under more controls calls a routine, as its expansion is quadratic in their number."""


@dataclass(frozen=True)
class ExpandGates(Pass):
    """Rewrite gates into those that an instruction set of full QIR has.

    No negated control, gate on a register or Pauli word remains. The pass keeps every phase under
    a control. It drops a global phase only if nothing could control it: no `quake.apply`, no
    foreign op, and no other module, by way of a public function that is not an entry point.

    ```mlir
    func.func @f(%c: !quake.ref, %t: !quake.ref) {
      quake.x [%c neg [true]] %t : (!quake.ref, !quake.ref) -> ()
      return
    }
    // expand-gates gives:
    quake.x %c ...
    quake.x [%c] %t ...
    quake.x %c
    ```
    """

    name = "expand-gates"

    qis: str = "portable"
    """The instruction set: portable, quantinuum or nvqir."""
    whole_program: bool = False
    """Whether no other module will control a public function of this one."""

    @property
    def drops_global_phase(self) -> bool:
        return self.whole_program

    def run(self, context: Context, module: ModuleOp) -> None:
        if f"{self.qis}-ctl" not in GATES["x"].names:
            raise UsageError(f"unknown instruction set '{self.qis}'")
        require_gates_in_functions(module)
        gates, keeps_phase = self._survey(module)
        keeps_phase |= not self.whole_program and any(map(_is_exported, functions(module)))
        routines = Routines(module)
        while gates:
            for op in gates:
                _Expansion(op, self.qis, routines, keeps_phase).write()
            gates = [op for new in routines.take_new() for op in self._survey(new)[0]]

    def _survey(self, root: Operation) -> tuple[list[quake.GateOp | qtx.GateOp], bool]:
        """The gates to expand, and whether there is a functor."""
        gates: list[quake.GateOp | qtx.GateOp] = []
        has_functor = False
        for op in fast.walk(root):
            if _is_gate(type(op)):
                assert isinstance(op, quake.GateOp | qtx.GateOp)
                if native_call(op, self.qis) is None:
                    gates.append(op)
            elif op.name == "quake.apply" or (is_foreign(type(op)) and _may_run_kernel(op)):
                has_functor = True
        return gates, has_functor


def _is_exported(function: FuncOp) -> bool:
    return not is_private(function) and ENTRY_POINT not in function.attributes


def _may_run_kernel(op: Operation) -> bool:
    runs_region = bool(op.regions) and not isinstance(op, ModuleOp)
    return runs_region or any(names_in(op)) or any(map(holds_closure, op.operand_types))


@cache
def _is_gate(cls: type[Operation]) -> bool:
    return issubclass(cls, quake.GateOp | qtx.GateOp)


def _with_controls(gate: Instruction) -> list[Instruction]:
    """Expand a gate by its first rule. Steps that only conjugate the rest need no controls."""
    rule = GATES[gate.name].rules[0]
    controlled = expand(gate, rule)
    if not gate.controls:
        return controlled
    plain = expand(gate._replace(controls=()), rule)
    if gate.name in ("exp_pauli", "ryy"):
        return [step if step.angles else bare for step, bare in zip(controlled, plain)]
    for outer in range(len(plain) // 2):
        if inverse(plain[outer]) != plain[-1 - outer]:
            break
        controlled[outer], controlled[-1 - outer] = plain[outer], plain[-1 - outer]
    return controlled


class _Expansion:
    """Replaces one op. The qubits of an instruction are indices into `places`."""

    def __init__(
        self, op: quake.GateOp | qtx.GateOp, qis: str, routines: Routines, keeps_phase: bool
    ) -> None:
        self.op, self.qis, self.routines, self.keeps_phase = op, qis, routines, keeps_phase
        self.builder = Builder.before(op)
        self.on_wires = isinstance(op, qtx.GateOp)
        self.places: list[SSAValue] = []
        self.word: SSAValue | None = None

    def write(self) -> None:
        op, builder = self.op, self.builder
        if isinstance(op, qtx.GateOp):
            form = op.form.data
            self.places += op.wires
            qubits, split = tuple(range(len(self.places))), form.num_controls
            angles = tuple(map(folded_angle, op.angles))
            gate = Instruction(op.GATE.name, qubits[split:], qubits[:split], angles, form.negated)
            self._apply(gate._replace(payload=form.word), form.adjoint)
            wires = self.places
        else:
            references = self._apply_to_references(op)
            wires = [builder.value(quake.UnwrapOp(reference)) for reference in references]
        replace_op(op, wires)

    def _apply_to_references(self, op: quake.GateOp) -> list[SSAValue]:
        """Gives the references that stand for the op's wires."""
        num_angles, num_controls, num_targets, *_ = integers(op.properties[SEGMENTS])
        operands = [*fast.operands_of(op)]
        qubits = operands[num_angles : num_angles + num_controls + num_targets]
        self.places += map(self._reference, qubits)
        wires = [place for place, qubit in zip(self.places, qubits) if qubit.type == quake.wire]
        numbers = tuple(range(len(qubits)))
        targets, word = numbers[num_controls:], None
        angles = tuple(map(folded_angle, operands[:num_angles]))
        if isinstance(op, quake.ExpPauliOp):
            self.word = op.word
            angles = angles or (0.0,)
            if op.literal is not None:
                word = op.literal.data
                targets = self._spread(targets, word)
        controls = numbers[:num_controls]
        gate = Instruction(op.GATE.name, targets, controls, angles, op.negated, word)
        self._apply(gate, "is_adj" in op.properties)
        return wires

    def _reference(self, qubit: SSAValue) -> SSAValue:
        qubit = as_target(self.builder, qubit)
        return self.builder.value(quake.WrapNewOp(qubit)) if qubit.type == quake.wire else qubit

    def _spread(self, targets: tuple[int, ...], word: str) -> tuple[int, ...]:
        """A single qubit for each letter of `word`."""
        if not self._has_register(targets):
            return targets
        builder, register = self.builder, self._register(targets)
        fits = builder.compare("eq", builder.value(quake.VeqSizeOp(register)), len(word))
        builder.assume(fits, f"the Pauli word '{word}' must have one letter for each qubit")
        qubits = [builder.value(quake.ExtractRefOp(register, i)) for i in range(len(word))]
        return tuple(map(self._place, qubits))

    def _place(self, qubit: SSAValue) -> int:
        self.places.append(qubit)
        return len(self.places) - 1

    def _has_register(self, qubits: Sequence[int]) -> bool:
        return any(type(self.places[qubit].type) is quake.VeqType for qubit in qubits)

    def _register(self, qubits: Sequence[int]) -> SSAValue:
        return register_of(self.builder, [self.places[qubit] for qubit in qubits])

    def _apply(self, gate: Instruction, adjoint: bool) -> None:
        flips = [Instruction("x", (q,)) for q, flag in zip(gate.controls, gate.negated) if flag]
        gate = gate._replace(negated=())
        for step in (*flips, inverse(gate) if adjoint else gate, *flips):
            self._lower(step)

    def _lower(self, gate: Instruction) -> None:
        builder = self.builder
        if gate.name == "exp_pauli" and self.word is not None:
            controls = self._register(gate.controls) if gate.controls else None
            angle, targets = builder.angle(gate.angles[0]), self._register(gate.targets)
            self.routines.exp_pauli(builder, angle, controls, targets, self.word, self.keeps_phase)
        elif gate.name == "exp_pauli" and not gate.targets:
            self._lower_phase(gate._replace(name="phase", payload=None))
        elif self._has_register(gate.targets):
            self._lower_broadcast(gate)
        elif gate.name == "phase":
            self._lower_phase(gate)
        else:
            num_controls = None if self._has_register(gate.controls) else len(gate.controls)
            if function_for(gate.name, num_controls, self.qis):
                return self._insert(gate)
            for step in _with_controls(gate):
                self._lower(step)

    def _lower_broadcast(self, gate: Instruction) -> None:
        builder = self.builder
        if len(gate.targets) == 1:
            return for_each_qubit(
                builder,
                self.places[gate.targets[0]],
                lambda qubit, _: self._lower(gate._replace(targets=(self._place(qubit),))),
            )
        targets = []
        for target in gate.targets:
            if self._has_register([target]):
                register = self.places[target]
                single = builder.compare("eq", builder.value(quake.VeqSizeOp(register)), 1)
                builder.assume(single, f"each target of {gate.name} must be one qubit")
                target = self._place(builder.value(quake.ExtractRefOp(register, 0)))
            targets.append(target)
        self._lower(gate._replace(targets=tuple(targets)))

    def _lower_phase(self, gate: Instruction) -> None:
        """A phase under controls is r1 on one of them, under the others."""
        controls = gate.controls
        singles = [qubit for qubit in controls if not self._has_register([qubit])]
        if not controls:
            if self.keeps_phase and gate.targets:
                self._insert(gate)
        elif singles and (self.on_wires or len(controls) <= _INLINE_PHASE_CONTROLS):
            others = tuple(qubit for qubit in controls if qubit != singles[-1])
            self._lower(Instruction("r1", (singles[-1],), others, gate.angles))
        else:
            angle = self.builder.angle(gate.angles[0])
            anchor = self.places[gate.targets[0]] if self.keeps_phase and gate.targets else None
            self.routines.phase(self.builder, angle, self._register(controls), anchor)

    def _insert(self, gate: Instruction) -> None:
        builder, places = self.builder, self.places
        angles = [builder.angle(angle) for angle in gate.angles]
        qubits = [places[qubit] for qubit in gate.qubits]
        split = len(gate.controls)
        new: Operation
        if self.on_wires:
            new = qtx.gate(gate.name, qubits[split:], qubits[:split], angles)
            for qubit, wire in zip(gate.qubits, new.results):
                places[qubit] = wire
        else:
            cls, properties = quake.gate_layout(gate.name, split)
            new = fast.create(cls, [*angles, *qubits], (), properties, builder.location)
        builder.insert(new).attributes |= self.op.attributes
