"""Define the interface through which an op of another dialect becomes a gate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xdsl.dialects.builtin import AnyFloat
from xdsl.ir import Operation, SSAValue
from xdsl.irdl import traits_def

from xquake.algorithms.angles import Angle, symbol
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import Instruction
from xquake.dialects.builder import Builder
from xquake.dialects.builder.gates import Functors, insert_gate
from xquake.ir.foreign import IsGate
from xquake.support.diagnostics import count, did_you_mean

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NAMES = [name for name, gate in GATES.items() if gate.num_targets is not None]


class GateBuilder(Builder):
    """The builder that a decomposition gets. It inserts at the place of the gate."""

    def gate(
        self,
        name: str,
        *operands: SSAValue | Angle,
        controls: Sequence[SSAValue] = (),
        adjoint: bool = False,
    ) -> None:
        """Apply a gate of the table to its angles and then its qubits, under further `controls`."""
        if name not in _NAMES:
            hint = did_you_mean(name, _NAMES)
            raise ValueError(f"there is no gate '{name}'" + (f"; {hint}" if hint else ""))
        entry = GATES[name]
        base = GATES[entry.base or name]
        size = entry.num_controls + (base.num_targets or 0)
        given, rest = operands[: base.num_angles], operands[base.num_angles :]
        qubits = [qubit for qubit in rest if isinstance(qubit, SSAValue)]
        are_floats = all(isinstance(a.type, AnyFloat) for a in given if isinstance(a, SSAValue))
        if len(operands) != base.num_angles + size or len(qubits) != size or not are_floats:
            raise ValueError(
                f"{name} takes {count(base.num_angles, 'angle')}, then {count(size, 'qubit')}"
            )
        angles = tuple(symbol(a) if isinstance(a, SSAValue) else a for a in given)
        places = tuple(range(size))
        step = Instruction(
            base.name, places[entry.num_controls :], places[: entry.num_controls], angles
        )
        insert_gate(self, step, qubits, Functors(adjoint=adjoint).controlled(controls), self.angle)


class GateInterface(Operation):
    """An op that inherits this and overrides one of its two methods is a unitary gate.

    Its qubits are its operands of a quantum type, in order. It has a result for each wire among
    them, in the same order, and no other. Its other operands are its parameters. Global phase
    counts, because the gate may be put under a control.
    """

    traits = traits_def(IsGate())

    def decompose(self, builder: GateBuilder, *operands: SSAValue | Angle) -> None:
        """Insert gates that are equal to this one. If both methods are there, xquake calls this.

        There is an argument for each operand. A float comes as an angle, on which `+`, `-`, and
        `*` and `/` by a number work whether or not it is known, and a wire comes as a reference.
        """
        raise NotImplementedError

    def matrix(self, *parameters: float) -> "ArrayLike":
        """Return the unitary, row by row. The first qubit is the most significant bit of an index.

        The parameters must be known at compile time, and come as numbers.
        """
        raise NotImplementedError
