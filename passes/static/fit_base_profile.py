"""The pass `fit-base-profile`."""

from dataclasses import dataclass
from itertools import count

from xdsl.dialects import arith
from xdsl.dialects.builtin import ModuleOp, i1
from xdsl.dialects.func import FuncOp, ReturnOp
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.analysis.circuits.instructions import GATE_NAMES, Origin
from xquake.analysis.circuits.program import Item, Placeholder, Program
from xquake.analysis.circuits.program_reader import read_program
from xquake.analysis.circuits.program_writer import write_program
from xquake.analysis.foreign_regions import require_fittable
from xquake.dialects import cc, qtx
from xquake.dialects.builder import constant_of
from xquake.dialects.kernels import PLATFORM, STATIC
from xquake.ir import fast
from xquake.ir.locations import error_at, location_of
from xquake.passes.base import FunctionPass
from xquake.support.diagnostics import MappingError
from xquake.support.limits import exceeded, limits

_HINT = "use --to qir-adaptive"
_ALLOWED = {qtx.AllocOp, qtx.ReleaseOp, qtx.BarrierOp, qtx.MeasureOp, qtx.ResetOp, qtx.OutputOp}


@dataclass(frozen=True)
class FitBaseProfile(FunctionPass):
    """Make every measurement of a static kernel final, and remove every reset.

    A fresh qubit takes the place of one that is reset. A qubit that is measured and then changed
    is first copied to a fresh one, which is measured in its place. The pass refuses feedback.

    ```mlir
    func.func @f(%q: !quake.ref) {
      quake.x %q : (!quake.ref) -> ()
      quake.reset %q : (!quake.ref) -> ()
      quake.h %q : (!quake.ref) -> ()
      return
    }
    // specialize,fit-base-profile gives:
    %1 = qtx.alloc[1]
    %2 = qtx.x %0
    %3 = qtx.h %1
    ```
    """

    name = "fit-base-profile"

    def run_on_function(self, function: FuncOp) -> None:
        if STATIC not in function.attributes or len(function.body.blocks) > 1:
            require_fittable(function, "the Base Profile")
        others = [op for op in fast.ops_of(function.body.block) if type(op) not in GATE_NAMES]
        require_no_feedback(others)
        if any(map(_needs_a_fresh_qubit, others)):
            program = read_program(function)
            _Renamer(program).run()
            if len(program.qubits) > limits().qubits:
                subject = "the kernel, with a fresh qubit for each that is used again,"
                raise exceeded("qubits", subject, location_of(function))
            write_program(program)
            if PLATFORM in function.attributes:
                _require_still_mapped(function)


def _require_still_mapped(function: FuncOp) -> None:
    from xquake.dialects.platform import forget_schedule, verify_platform_links

    forget_schedule(function)
    module = function.parent_op()
    assert isinstance(module, ModuleOp)
    try:
        verify_platform_links(module)
    except MappingError as error:
        message = f"the Base Profile needs a fresh qubit here, but {error.message}"
        hint = f"run fit-base-profile before the kernel is mapped, or {_HINT}"
        raise MappingError(message, error.location, hint) from None


def require_no_feedback(ops: list[Operation]) -> None:
    """Refuse the ops of a static kernel that the Base Profile cannot express."""
    lacks = "which the Base Profile cannot do; that needs the Adaptive Profile"
    for op in ops:
        if isinstance(op, cc.IfOp | cc.LoopOp):
            what = "loop" if isinstance(op, cc.LoopOp) else "branch"
            raise error_at(op, f"this {what} depends on a measurement, {lacks}", _HINT)
    for op in ops:
        if type(op) not in _ALLOWED and not isinstance(op, arith.ConstantOp | ReturnOp):
            raise error_at(op, f"this computes with the outcome of a measurement, {lacks}", _HINT)
        if isinstance(op, qtx.OutputOp) and any(type != i1 for type in op.operand_types):
            raise error_at(op, f"the kernel outputs numbers other than bits, {lacks}", _HINT)


def _needs_a_fresh_qubit(op: Operation) -> bool:
    if isinstance(op, qtx.MeasureOp):
        return not isinstance(op.result.get_user_of_unique_use(), qtx.ReleaseOp)
    if isinstance(op, qtx.OutputOp):
        return any(constant_of(value) for value in op.operands)
    return isinstance(op, qtx.ResetOp)


class _Renamer:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._numbers = count(program.num_qubits)
        self._gates: list[Item] = []
        self._places: dict[int, int | None] = {}
        """The qubit that now stands for each one that has been used, or None after a reset."""
        self._measurements: list[Instruction] = []
        self._pending: dict[int, int] = {}
        """For each qubit that still holds an outcome, its place among the measurements."""
        self._same_bit: dict[SSAValue, SSAValue] = {}
        self._one: SSAValue | None = None

    def run(self) -> None:
        *items, output = self._program.items
        assert isinstance(output, qtx.OutputOp)
        for item in items:
            if not isinstance(item, Instruction):
                self._gates.append(item)
            elif item.name == RESET:
                self._places.update(dict.fromkeys(self._places.keys() & item.targets))
            elif item.name == MEASURE:
                self._measure(item._replace(targets=(self._place(item.targets[0], item),)))
            else:
                self._gate(item)
        origin = Origin(output.location)
        recorded = qtx.OutputOp(output.tree.map(lambda bit: self._recorded(bit, origin)))
        recorded.location = output.location
        self._program.items = [*self._gates, *self._measurements, recorded]

    def _fresh(self, origin: Origin) -> int:
        self._program.qubits[number := next(self._numbers)] = origin
        return number

    def _place(self, qubit: int, user: Instruction) -> int:
        current = self._places.get(qubit, qubit)
        if current is None:
            current = self._fresh(Origin(user.origin.location))
        self._places[qubit] = current
        return current

    def _measure(self, measurement: Instruction) -> None:
        (qubit,) = measurement.targets
        if qubit in self._pending:
            self._same_bit[measurement.payload] = self._measurements[self._pending[qubit]].payload
        else:
            self._pending[qubit] = len(self._measurements)
            self._measurements.append(measurement)

    def _gate(self, gate: Instruction) -> None:
        controls = tuple([self._place(qubit, gate) for qubit in gate.controls])
        targets = tuple([self._place(qubit, gate) for qubit in gate.targets])
        axes = "I" * len(targets) if gate.name == BARRIER else gate.payload or GATES[gate.name].axes
        for target, axis in zip(targets, axes or "?" * len(targets)):
            if target in self._pending and axis not in "IZ":
                place = self._pending.pop(target)
                origin = Origin(self._measurements[place].origin.location)
                copy = self._fresh(origin)
                self._gates.append(Instruction("x", (copy,), (target,), origin=origin))
                self._measurements[place] = self._measurements[place]._replace(targets=(copy,))
        self._gates.append(gate._replace(targets=targets, controls=controls))

    def _recorded(self, bit: SSAValue, origin: Origin) -> SSAValue:
        """The profile records only results, so a constant 1 is measured from a qubit in |1>."""
        if not constant_of(bit):
            return self._same_bit.get(bit, bit)
        if self._one is None:
            qubit, self._one = (self._fresh(origin),), Placeholder(i1)
            self._gates.append(Instruction("x", qubit, origin=origin))
            self._measurements.append(Instruction(MEASURE, qubit, payload=self._one, origin=origin))
        return self._one
