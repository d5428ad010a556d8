"""Define `Gate`, the record that the gate table holds for each gate."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from xquake.algorithms.angles import Angle
from xquake.algorithms.instruction import Instruction

Matrix = Sequence[Sequence[complex]]
"""Rows of a unitary. The first qubit is the most significant bit of an index."""

Rule = Callable[..., list[Instruction]]
"""From a gate's parameters to an equal circuit, global phase included.

The gate's controls, then its targets, are the qubits 0, 1, ... of that circuit.
"""


class Gate(NamedTuple):
    """A base gate, or the name and rules of a base gate under a fixed number of controls."""

    name: str
    summary: str
    num_angles: int = 0
    num_targets: int | None = 1
    """None if a Pauli word, which follows the angles as a parameter, gives the number."""
    matrix: Callable[..., Matrix] | None = None
    """From the parameters to the matrix on the targets. An entry with controls has none."""
    adjoint: str | None = None
    """The name of the adjoint, if that is another gate."""
    adjoint_angles: Callable[..., tuple[Angle, ...]] | None = None
    """The angles of the adjoint, if negating each does not give them."""
    axes: str = ""
    """For each target, the Pauli that commutes with the gate there. Empty if there is none."""
    period: float | None = None
    """For a gate whose one angle adds up: the least angle that gives exactly the identity."""
    rules: tuple[Rule, ...] = ()
    """The first rules of base gates lead to h, x, y, z, s, t, rx, ry, rz, phase and adjoints."""
    base: str | None = None
    num_controls: int = 0
    in_quake: bool = False
    names: Mapping[str, str] = MappingProxyType({})
    """The gate's name in each format or instruction set that has it.

    "qasm2" and "qasm3" name a gate that is equal up to a global phase, and exactly equal. A QIR
    name follows `__quantum__qis__`; a key that ends in "-ctl" gives the form of full QIR that
    takes an array of controls.
    """
