"""Angles that are huge, or very near a special value, against the exact matrix."""

from math import atan2, cos, pi, sin

import pytest

from helpers.circuits import IBM, assert_equal_circuits
from xquake.algorithms.device import Device, Native
from xquake.algorithms.device.instruction_set import InstructionSet
from xquake.algorithms.device.selection import Selector
from xquake.algorithms.gates import GATES, inverse, step
from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.algorithms.synthesis.basis import basis_of
from xquake.algorithms.synthesis.decomposition import decompose

HUGE = (1e17, -3e12, 0.3)
SMALL = tuple(2 * atan2(sin(angle / 2), cos(angle / 2)) for angle in HUGE)


@pytest.mark.parametrize("name", ["rx", "ry", "r1", "u2", "u3", "phased_rx"])
@pytest.mark.parametrize("controls", [(), (1,), (1, 2)])
def test_a_huge_angle_does_not_swallow_what_is_added_to_it(name, controls):
    size = GATES[name].num_angles
    huge, small = (Instruction(name, (0,), controls, angles[:size]) for angles in (HUGE, SMALL))
    assert_equal_circuits([small], [huge], 3)
    assert_equal_circuits([inverse(small)], [inverse(huge)], 3)
    for basis in (IBM, ["cz", "phased_rx"]):
        assert_equal_circuits([small], list(decompose([huge], basis_of(basis))), 3)


@pytest.mark.parametrize("angle", [1e-6, pi - 1e-6])
def test_a_fresh_qubit_keeps_a_small_tilt(angle):
    natives = tuple(Native(name, 1, name) for name in ("x", "ry", MEASURE))
    selector = Selector(InstructionSet(Device("chip", range(1), natives=natives)))
    gate, _ = selector.select([step("ry", 0, angle), Instruction(MEASURE, (0,))], zeroed=True)
    assert gate.angles == pytest.approx((angle,), abs=1e-12, rel=0)
