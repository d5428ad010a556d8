"""Emit calls of the built-in gates, and of those that `register_operation` has added."""

import sys
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from xdsl.dialects.builtin import f64
from xdsl.ir import SSAValue

from xquake.algorithms.gates import GATES
from xquake.dialects import quake
from xquake.frontends.matrices import custom_unitary
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.language import OPERATIONS, flat_unitary
from xquake.frontends.python.operations import integers, memory, sequences
from xquake.frontends.python.operations.conversions import convert
from xquake.frontends.python.operations.promotion import to_float
from xquake.frontends.python.types import c128, word
from xquake.frontends.python.values import (
    Arguments,
    Keywords,
    Negated,
    Record,
    Routine,
    Table,
    Value,
)
from xquake.frontends.python.values.queries import describe, is_qubits, is_register, type_of
from xquake.ir import fast
from xquake.support.diagnostics import count, warn

_CONTROLLABLE = ("h", "x", "y", "z", "s", "t", "rx", "ry", "rz", "r1")
_OTHERS = ("sdg", "tdg", "swap", "u3", "exp_pauli")
BUILT_IN = (*_CONTROLLABLE, *_OTHERS, *(f"c{name}" for name in _CONTROLLABLE))


class Controls(NamedTuple):
    qubits: Sequence[SSAValue] = ()
    negated: Sequence[bool] = ()


def _flattened(values: Sequence[Value]) -> list[Value]:
    nested = (Record, Table)
    return [v for x in values for v in (_flattened(x.items) if isinstance(x, nested) else [x])]


def qubits_of(out: FunctionBuilder, values: Sequence[Value], role: str) -> list[SSAValue]:
    """List the qubits and registers in `values`, which may be grouped in lists and tuples."""
    qubits = []
    for value in _flattened(values):
        if not is_qubits(value):
            raise out.error(f"{role} must be a qubit or a register, not {describe(value)}")
        qubits.append(value)
    return qubits


def controls_of(out: FunctionBuilder, values: Sequence[Value]) -> Controls:
    values = _flattened(values)
    plain = [value.qubits if isinstance(value, Negated) else value for value in values]
    return Controls(qubits_of(out, plain, "a control"), [isinstance(v, Negated) for v in values])


class Gate(Routine):
    """A gate that a kernel calls by name, perhaps with `.ctrl` or `.adj`."""

    def __init__(
        self,
        name: str,
        matrix: Sequence[complex] | None = None,
        controlled: bool = False,
        adjoint: bool = False,
    ) -> None:
        self.name, self.matrix, self.controlled, self.adjoint = name, matrix, controlled, adjoint
        self.arity = None if controlled else self.num_angles + self.num_targets

    def modified(self, controlled: bool = False, adjoint: bool = False) -> "Gate":
        return Gate(self.name, self.matrix, self.controlled or controlled, self.adjoint != adjoint)

    @property
    def num_angles(self) -> int:
        return 0 if self.matrix else GATES[self.name].num_angles

    @property
    def num_targets(self) -> int:
        """The word of `exp_pauli` counts as a target."""
        size = len(self.matrix).bit_length() // 2 if self.matrix else GATES[self.name].num_targets
        return size or 2

    def call(self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords) -> None:
        if keywords:
            raise out.error(f"'{self.name}' takes no keyword arguments")
        first = self.num_angles
        if not self.controlled:
            return self.apply(out, arguments, Controls())
        last = len(arguments) - self.num_targets
        if last <= first:
            raise self._usage(out, arguments)
        controls = controls_of(out, arguments[first:last])
        self.apply(out, arguments[:first] + arguments[last:], controls)

    def _usage(self, out: FunctionBuilder, arguments: Sequence[Value]) -> Exception:
        parts = [count(self.num_angles, "angle")] * bool(self.num_angles)
        parts += ["controls"] * self.controlled
        is_pauli = self.name == "exp_pauli" and not self.matrix
        parts.append("qubits and a Pauli word" if is_pauli else count(self.num_targets, "target"))
        given = ", ".join(map(describe, arguments)) or "nothing"
        name = self.name + ".ctrl" * self.controlled
        return out.error(f"'{name}' takes {', then '.join(parts)}, but gets {given}")

    def apply(self, out: FunctionBuilder, arguments: Sequence[Value], controls: Controls) -> None:
        """Emit the gate under `controls`. `arguments` are the angles and the targets."""
        split = self.num_angles
        if len(arguments) <= split:
            raise self._usage(out, arguments)
        role = f"the angle of '{self.name}'"
        angles = [out.operand(to_float(out, angle, role), f64) for angle in arguments[:split]]
        if self.name == "exp_pauli" and not self.matrix:
            return self._apply_pauli(out, angles, list(arguments[split:]), controls)
        targets = qubits_of(out, arguments[split:], f"a target of '{self.name}'")
        if self.num_targets > 1:
            return self._emit(out, angles, controls, self._exactly(out, targets))

        def apply_at(register: SSAValue, index: SSAValue) -> None:
            self._emit(out, angles, controls, [sequences.qubit_at(out, register, index)])

        for target in targets:
            if target.type == quake.ref:
                self._emit(out, angles, controls, [target])
            else:
                memory.for_each(out, memory.length(out, target), partial(apply_at, target))

    def _exactly(self, out: FunctionBuilder, targets: list[SSAValue]) -> list[SSAValue]:
        """One reference for each target."""
        size = quake.total_qubits([target.type for target in targets])
        message = f"'{self.name}' acts on {count(self.num_targets, 'qubit')}"
        if size not in (None, self.num_targets):
            raise out.error(f"{message}, not on {size}")
        if all(target.type == quake.ref for target in targets):
            return targets
        length = memory.length(out, register := out.value(quake.ConcatOp(targets)))
        out.require(integers.compare(out, "==", length, self.num_targets), message)
        return [out.extract_ref(register, index) for index in range(self.num_targets)]

    def _apply_pauli(
        self, out: FunctionBuilder, angles: list[SSAValue], rest: list[Value], controls: Controls
    ) -> None:
        place = 0 if type_of(rest[0]) == word else -1
        if len(rest) < 2 or type_of(rest[place]) != word:
            raise self._usage(out, [*angles, *rest])
        letters = rest.pop(place)
        parts = qubits_of(out, rest, "a target of 'exp_pauli'")
        if not parts:
            raise self._usage(out, [*angles, letters])
        is_whole = len(parts) == 1 and is_register(parts[0])
        register = parts[0] if is_whole else out.value(quake.ConcatOp(parts))
        size = quake.num_qubits(register.type)
        if isinstance(letters, str) and not (letters and set(letters) <= set("IXYZ")):
            raise out.error(f"the Pauli word '{letters}' must be made of I, X, Y and Z")
        if isinstance(letters, str) and size not in (None, len(letters)):
            has = f"the Pauli word '{letters}' has {count(len(letters), 'letter')}"
            raise out.error(f"{has} for {count(size or 0, 'qubit')}")
        text = letters if isinstance(letters, str) else convert(out, letters, word, "the word")
        self._emit(out, angles, controls, [register], text)

    def _emit(
        self,
        out: FunctionBuilder,
        angles: list[SSAValue],
        controls: Controls,
        targets: list[SSAValue],
        letters: str | SSAValue | None = None,
    ) -> None:
        operands = [*angles, *controls.qubits, *targets]
        operands += [letters] if isinstance(letters, SSAValue) else []
        sizes = len(controls.qubits), len(targets)
        if self.matrix is None:
            cls, properties = quake.gate_layout(
                self.name, *sizes, controls.negated, self.adjoint, letters
            )
            out.insert(fast.create(cls, operands, (), properties, out.location))
        else:
            symbol = out.module.constant(self.name, self.matrix, c128)
            out.insert(custom_unitary(symbol, targets, *controls, self.adjoint))


def gate_named(out: FunctionBuilder, name: str) -> Gate | None:
    if name in BUILT_IN:
        if name in OPERATIONS:
            warn(f"'{name}' is the built-in gate, and not the registered operation", out.where)
        return Gate(name[1:], controlled=True) if name[0] == "c" else Gate(name)
    if name in OPERATIONS:
        return Gate(name, OPERATIONS[name])
    theirs = getattr(sys.modules.get("cudaq"), "globalRegisteredOperations", {})
    try:
        return Gate(name, flat_unitary(name, theirs[name])) if name in theirs else None
    except ValueError as error:
        raise out.error(str(error)) from None
