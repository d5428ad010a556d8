"""Translate Qiskit's gates: those of the gate table directly, and any other by its definition."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from xdsl.dialects import func
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.gates import step
from xquake.algorithms.instruction import Instruction
from xquake.dialects import quake
from xquake.dialects.builder import Values
from xquake.dialects.builder.gates import Functors, insert_gate
from xquake.dialects.durations import Duration, as_delay
from xquake.dialects.kernels import BARRIER_FUNCTION, symbol_name
from xquake.frontends.matrices import c128, constant_array, custom_unitary
from xquake.frontends.qiskit.classical import Classical, kind_of
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limits

_SAME_NAME = "h x y z s sdg t tdg sx sxdg rx ry rz u2 u3 swap rxx ryy rzz ecr"
_SAME_NAME += " cx cy cz ch crx cry crz cswap ccx ccz"
_ENTRIES = {name: name for name in _SAME_NAME.split()}
_ENTRIES |= {"p": "r1", "u1": "r1", "u": "u3", "r": "phased_rx", "cp": "cr1", "cu1": "cr1"}
"""The entry of the table that equals each standard gate, global phase included."""


def _symbols_of(gate: Any) -> set[Any]:
    values = getattr(gate, "params", ())
    return {symbol for value in values for symbol in getattr(value, "parameters", ())}


def _cached_definition(gate: Any) -> Any:
    """The definition if the gate holds one. The public attribute makes one where it does not."""
    return getattr(gate, "_definition", None)


def _may_be_stale(base: Any) -> bool:
    """Whether the definition of a `base_gate` may have angles that the gate no longer has.

    `assign_parameters` updates the `params` of a base gate and the definition of the controlled
    gate, but not the definition of the base gate. A standard gate is read from its `params`.
    """
    definition = _cached_definition(base)
    if definition is None or not definition.num_parameters:
        return False
    return not import_module("qiskit.circuit").CircuitInstruction(base).is_standard_gate()


def _can_define_itself(gate: Any) -> bool:
    """Whether the gate's class makes a definition from `params`. That of `to_gate()` does not."""
    return type(gate)._define is not import_module("qiskit.circuit").Instruction._define


def _was_rebound(base: Any) -> bool:
    """Whether a base gate's `params` are no longer the parameters of its definition."""
    return _may_be_stale(base) and list(base.params) != list(base.definition.parameters)


class Gates(Classical):
    symbols: dict[Any, Operation]
    """The constants and declarations of the module."""
    anchor_qubit: SSAValue | None
    """The target of a global phase."""
    num_gates = 0
    _depth = 0

    def block_of(self, circuit: Any, qubits: Values, bits: Values, under: Functors) -> None:
        """Emit a circuit on these qubits and bits."""
        raise NotImplementedError

    def gate(self, gate: Any, qubits: Values, bits: Values, under: Functors) -> None:
        item = import_module("qiskit.circuit").CircuitInstruction(gate)
        if self.standard(item, qubits, under):
            return
        if item.is_standard_gate() and gate.params:
            # A definition that the gate already holds may have other angles than its `params`.
            gate = gate.base_class(*gate.params)
        self._depth += 1
        if self._depth > limits().nesting:
            raise exceeded("nesting", f"the gate '{gate.name}'", resolve(self.location))
        self._composite(gate, qubits, bits, under)
        self._depth -= 1

    def _composite(self, gate: Any, qubits: Values, bits: Values, under: Functors) -> None:
        if kind_of(gate) == "AnnotatedOperation":
            return self._modified(gate.base_op, gate.modifiers, qubits, under)
        if kind_of(gate) == "UnitaryGate":
            return self._matrix(gate.to_matrix(), qubits, under)
        if kind_of(gate) == "PermutationGate":
            return self._permutation(gate.pattern, qubits, under)
        base, count = getattr(gate, "base_gate", None), getattr(gate, "num_ctrl_qubits", 0)
        # Some controlled gates have ancillas, and `cu` has a phase that its base gate lacks.
        is_plain = base is not None and count + base.num_qubits == len(qubits) and base.name != "u"
        if base is not None and _cached_definition(gate) is None and _was_rebound(base):
            # Qiskit would define the gate from the stale base. A library gate can start afresh.
            (base := base.copy()).definition = None
            if not is_plain or not _can_define_itself(base):
                raise self._stale(gate)
        if is_plain and not _may_be_stale(base):
            controlled = under.controlled(qubits[:count], gate.ctrl_state)
            return self.gate(base, qubits[count:], (), controlled)
        definition = self._definition(gate)
        if definition.num_parameters and not set(definition.parameters) <= _symbols_of(gate):
            raise self._stale(gate)
        self.block_of(definition, qubits, bits, under)

    def _stale(self, gate: Any) -> CompileError:
        message = f"Qiskit has not updated the definition of '{gate.name}' with its parameters"
        hint = "assign the parameters before controlling the gate, or pass annotated=True"
        return self.error(message, hint)

    def _definition(self, gate: Any) -> Any:
        """The circuit for an operation. A gate that has only a matrix gets one of that."""
        try:
            source = gate.to_instruction() if hasattr(gate, "to_instruction") else gate
            definition = source.definition if hasattr(type(source), "definition") else None
            if definition is None and hasattr(gate, "to_matrix") and hasattr(gate, "__array__"):
                definition = import_module("qiskit").QuantumCircuit(gate.num_qubits)
                definition.unitary(gate.to_matrix(), definition.qubits)
        except Exception as error:
            raise self.error(f"Qiskit cannot define the operation '{gate.name}': {error}") from None
        if definition is None:
            hint = "if Qiskit can synthesise it, transpile the circuit first"
            raise self.error(f"the operation '{gate.name}' has no definition", hint)
        return definition

    def _permutation(self, pattern: Any, qubits: Values, under: Functors) -> None:
        """The state of the qubit `pattern[k]` goes to the qubit k."""
        order, swaps = list(map(int, pattern)), []
        for start in range(len(order)):
            place = start
            while (source := order[place]) not in (start, place):
                swaps.append(step("swap", (place, source)))
                order[place], place = place, source
            order[place] = place
        for swap in reversed(swaps) if under.adjoint else swaps:
            self._place(swap, qubits, under)

    def _modified(
        self, base: Any, modifiers: Sequence[Any], qubits: Values, under: Functors
    ) -> None:
        """The last modifier is the outermost."""
        if not modifiers:
            return self.gate(base, qubits, (), under)
        *inner, last = modifiers
        times = -1 if kind_of(last) == "InverseModifier" else getattr(last, "power", 1)
        if kind_of(last) == "ControlModifier":
            count = last.num_ctrl_qubits
            qubits, under = qubits[count:], under.controlled(qubits[:count], last.ctrl_state)
        if times % 1:
            hint = "call power() with annotated=False"
            raise self.error(f"the fractional power {times} of '{base.name}' is refused", hint)
        under = under._replace(adjoint=under.adjoint != (times < 0))
        for _ in range(abs(int(times))):
            self.count_gate()
            self._modified(base, inner, qubits, under)

    def _matrix(self, matrix: Any, qubits: Values, under: Functors) -> None:
        """Qiskit's first qubit is the least significant bit, so the targets are reversed."""
        key = matrix.tobytes()
        if key not in self.symbols:
            entries = matrix.flatten().tolist()
            self.symbols[key] = constant_array(f"unitary.{len(self.symbols)}", entries, c128)
        self.count_gate()
        self.insert(custom_unitary(symbol_name(self.symbols[key]), qubits[::-1], *under))

    def standard(self, item: Any, qubits: Values, under: Functors) -> bool:
        """Emit a `CircuitInstruction` if it is a standard gate that needs no definition."""
        name = item.name if item.is_standard_gate() else None
        if name in _ENTRIES:
            angles = [self.parameter(value) for value in item.params]
            self._place(step(_ENTRIES[name], tuple(range(len(qubits))), *angles), qubits, under)
        elif name == "global_phase":
            self.phase(item.params[0], under)
        return name in _ENTRIES or name in ("global_phase", "id")

    def phase(self, value: Any, under: Functors) -> None:
        if (angle := self.parameter(value)) != 0 and self.anchor_qubit is not None:
            self._place(step("phase", 0, angle), [self.anchor_qubit], under)

    def _place(self, instruction: Instruction, qubits: Values, under: Functors) -> None:
        self.count_gate(insert_gate(self, instruction, qubits, under, self.angle))

    def count_gate(self, number: int = 1) -> None:
        self.num_gates += number
        if self.num_gates > limits().gates:
            raise exceeded("gates", "this circuit", resolve(self.location))

    def barrier(self, qubits: Values, duration: Duration | None = None) -> None:
        if BARRIER_FUNCTION not in self.symbols:
            self.symbols[BARRIER_FUNCTION] = func.FuncOp.external(BARRIER_FUNCTION, [quake.veq], [])
        if qubits:
            register = self.value(quake.ConcatOp(qubits, quake.veq))
            call = self.insert(func.CallOp(BARRIER_FUNCTION, [register], []))
            if duration is not None:
                as_delay(call, duration)
