"""List the QIR functions of other compilers that no entry of the gate table names.

The reader of QIR and the runtime both take them from here. A name follows `__quantum__qis__`.
"""

import re
from math import pi
from typing import NamedTuple

from xquake.algorithms.gates.entry import Rule
from xquake.algorithms.gates.table import step


class GateFunction(NamedTuple):
    """A function that takes angles in radians and then qubits, and returns nothing."""

    num_angles: int
    num_qubits: int
    rule: Rule
    """From the angles to the gates of the table that the function applies."""


_PAIR = (0, 1)
_PHASED_X = GateFunction(2, 1, lambda theta, phi: [step("phased_rx", 0, theta, phi)])

GATE_FUNCTIONS = {
    "phasedx__body": _PHASED_X,
    "rxy__body": _PHASED_X,
    "u1q__body": _PHASED_X,
    "zzmax__body": GateFunction(0, 2, lambda: [step("rzz", _PAIR, pi / 2)]),
    "zzphase__body": GateFunction(1, 2, lambda theta: [step("rzz", _PAIR, theta)]),
    "rxxyyzz__body": GateFunction(
        3, 2, lambda x, y, z: [step("rxx", _PAIR, x), step("ryy", _PAIR, y), step("rzz", _PAIR, z)]
    ),
}
"""The native gates of Quantinuum's machines."""

SLEEP = "sleep__body"
"""pytket's delay, which takes a qubit and then a `double` of seconds."""


def barrier_width(name: str) -> int | None:
    """Return how many qubits one of pytket's barriers takes, or None for any other function."""
    found = re.fullmatch(r"(?:barrier|group|order)([0-9]{1,9})__body", name)
    return int(found[1]) if found else None
