from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from helpers.circuits import assert_equal_circuits, circuits, parse
from xquake.algorithms.device import Device, Instrument, Native, Sharing
from xquake.algorithms.device.instruction_set import InstructionSet, name_of
from xquake.algorithms.scheduling.lists import schedule

CYCLES = {"x": 1, "h": 2, "t": 3, "cz": 2, "cx": 4, "measure": 9}
KINDS = {"cz": "flux", "cx": "flux", "measure": "readout"}
NATIVES = tuple(
    Native(name, cycles, name, tags={"type": KINDS.get(name, "mw"), "pulse": name})
    for name, cycles in CYCLES.items()
)
MICROWAVE, FLUX, READOUT = ({"type": (kind,)} for kind in ("mw", "flux", "readout"))
INSTRUMENTS = (
    Instrument("generator", Sharing.ALIGNED, ("pulse",), MICROWAVE, MICROWAVE, (0, 1)),
    Instrument("readout", Sharing.ALIGNED, (), READOUT, READOUT, (0, 1, 2, 3)),
    Instrument("edges", Sharing.EXCLUSIVE, (), {}, FLUX, couplings=((0, 1), (2, 3))),
    Instrument("parking", Sharing.OVERLAPPING, ("type",), MICROWAVE, FLUX, (2,), (0,)),
)
CHIP = InstructionSet(Device("chip", range(4), None, 20, NATIVES, INSTRUMENTS))


def starts(text, late=False, chip=CHIP):
    circuit = parse(text)
    return schedule(circuit, [chip.usage(gate) for gate in circuit], late)


def clash(a, b, together):
    """The rules of INSTRUMENTS, spelled out for two steps that overlap in time."""
    kinds = [KINDS.get(name_of(gate), "mw") for gate in (a, b)]
    return (
        not set(a.qubits).isdisjoint(b.qubits)
        or (kinds == ["readout"] * 2 and not together)
        or (
            kinds == ["mw"] * 2
            and (a.qubits, b.qubits) == ((0,), (1,))
            and not (together and a.name == b.name)
        )
        or (a.qubits, b.qubits) == ((0, 1), (2, 3))
        or (kinds == ["flux", "mw"] and a.qubits[0] == 0 and b.qubits == (2,))
    )


@given(circuits(4, ["x", "h", "t", "cz", "cx", "barrier"]), st.booleans(), st.integers(0, 2))
def test_a_schedule_keeps_the_semantics_and_nothing_clashes(gates, late, trials):
    circuit = gates + parse("measure 0; measure 1; measure 2; measure 3")
    usages = [CHIP.usage(gate) for gate in circuit]
    times = schedule(circuit, usages, late, trials)
    spans = [(time, time + usage.cycles, gate) for time, usage, gate in zip(times, usages, circuit)]
    ordered = sorted(spans[:-4], key=lambda span: (span[0], span[1] > span[0]))
    assert_equal_circuits(gates, [gate for *_, gate in ordered], 4)
    for (start, end, a), (other, other_end, b) in combinations(spans, 2):
        if max(start, other) < min(end, other_end):
            assert not clash(a, b, start == other) and not clash(b, a, start == other)


def test_a_short_gate_goes_first_or_last():
    assert starts("x 2; h 3; cz 2 3") == [0, 0, 2]
    assert starts("x 2; h 3; cz 2 3", late=True) == [1, 0, 2]


def test_a_generator_plays_one_pulse_to_all_its_qubits():
    assert starts("h 0; h 1") == [0, 0]
    assert starts("h 0; x 1") == [0, 2]


def test_gates_that_commute_change_places_unless_a_barrier_parts_them():
    assert starts("h 1; cz 3 1; cz 3 2") == [0, 2, 0]
    assert starts("h 1; cz 3 1; barrier 3; cz 3 2") == [0, 2, 4, 4]


def test_a_parked_qubit_waits():
    parking = Native("cz", 2, "cz", qubits=(0, 1), reserves=(2,))
    chip = InstructionSet(Device("chip", range(3), natives=(parking, Native("x", 1, "x"))))
    assert starts("cz 0 1; x 2", chip=chip) == [0, 2]
