from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.circuits import CLIFFORD_T, assert_equal_circuits, circuits, numbers, parse
from xquake.algorithms.device import Device, Native
from xquake.algorithms.device.direction import follow_couplings
from xquake.algorithms.device.instruction_set import InstructionSet, name_of
from xquake.algorithms.device.selection import Inexpressible, Selector
from xquake.algorithms.statevector import unitary

PULSES = [
    Native(f"{axis}{'m' * (degrees < 0)}{abs(degrees)}", 1, f"r{axis}", degrees * pi / 180)
    for axis in "xy"
    for degrees in (45, -45, 90, -90, 180)
]
GATES = ["cx", "cz", "swap", "crz", "h", "t", "sx", "y", "rx", "ry", "rz", "u3", "phase", "barrier"]
ONE_WAY = {(0, 1): 0.0, (1, 2): 0.0, (2, 0): 0.0}


def selector(names, *others, couplings=None, allowed=None):
    natives = [Native(name, 3, name) for name in ("measure", "reset", *names.split())]
    device = Device("chip", range(3), couplings, natives=(*natives, *others))
    return Selector(InstructionSet(device), *([allowed] if allowed else []))


TRANSMON = selector("cz rx ry rz", *PULSES)
DISCRETE = [selector("cz", *PULSES), selector("cx h t")]
CONTINUOUS = [
    TRANSMON,
    selector("cx rz sx x", couplings=ONE_WAY),
    selector("cz swap rx ry", couplings=ONE_WAY),
    selector("cx cz h rz"),
    selector("cz rx ry rz", *PULSES, allowed={"cz", "rz", "sx", "x"}),
]


def assert_native(circuit, chosen):
    assert all(chosen.instructions.usage(gate) for gate in circuit)
    assert {name_of(gate) for gate in circuit} <= {*chosen.names, "phase", "barrier"}


@given(st.sampled_from(CONTINUOUS), circuits(3, GATES, most=24))
def test_the_instructions_equal_the_circuit_with_its_phase(chosen, circuit):
    selected = chosen.select(circuit, keep_phase=True)
    assert_native(selected, chosen)
    assert_equal_circuits(circuit, selected, 3)


@given(st.sampled_from(DISCRETE), circuits(3, CLIFFORD_T, most=60))
def test_a_device_without_rotations_runs_clifford_t(chosen, circuit):
    selected = chosen.select(circuit, keep_phase=True)
    assert_native(selected, chosen)
    assert_equal_circuits(circuit, selected, 3)


@given(st.sampled_from(CONTINUOUS), circuits(3, [*GATES, "measure"], most=12))
def test_what_is_dropped_before_a_measurement_is_only_a_phase(chosen, circuit):
    assert_equal_circuits(circuit, chosen.select(circuit), 3, keep_phase=False)


@given(st.sampled_from(CONTINUOUS), circuits(3, GATES, numbers, most=16))
def test_from_zero_the_instructions_prepare_the_same_state(chosen, circuit):
    states = (unitary(gates, 3)[:, 0] for gates in (circuit, chosen.select(circuit, zeroed=True)))
    assert abs(np.vdot(*states)) == pytest.approx(1)


def test_rotations_about_z_are_carried_through_cz_and_dropped_at_a_measurement():
    circuit = parse("rz 0 0.3; t 1; cz 0 1; x 0; cz 0 1; x 0; s 0; measure 0; measure 1")
    assert [name_of(gate) for gate in TRANSMON.select(circuit)] == ["cz", "cz"] + ["measure"] * 2


def test_a_rotation_that_the_device_lacks_is_the_gate_that_is_blamed():
    circuit = parse("h 0; t 0; rz 0 0.3; h 0; cx 0 1")
    with pytest.raises(Inexpressible) as failure:
        DISCRETE[0].select(circuit)
    assert failure.value.instruction == circuit[2]


@given(circuits(3, ["cx", "cz", "cy", "swap", "ecr", "crz", "cr1", "rzz"], most=8), st.booleans())
def test_gates_are_reversed_to_follow_the_couplings(circuit, keep_swaps):
    turned = list(follow_couplings(circuit, Device("chip", range(3), ONE_WAY), keep_swaps))
    assert {gate.qubits for gate in turned if len(gate.qubits) == 2} <= set(ONE_WAY)
    assert_equal_circuits(circuit, turned, 3)
