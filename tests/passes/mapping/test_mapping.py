from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xquake
from helpers.kernels import programs
from helpers.platforms import TRANSMON, TRIANGLE, platform_file, qasm
from helpers.semantics import assert_equivalent, module_of
from xquake.algorithms.device.instruction_set import name_of
from xquake.analysis.circuits.program import instructions_in
from xquake.analysis.circuits.program_reader import read_program
from xquake.api.compiling import build
from xquake.dialects.kernels import find_entry
from xquake.dialects.platform import mapping_report

ONE_WAY_WITH_GAPS = [(1, 3), (4, 3), (4, 8), (9, 8)]
PLATFORMS = st.sampled_from(["path(4)", "star(5)", "ring(5)", ONE_WAY_WITH_GAPS, TRANSMON])

REPEAT_UNTIL_SUCCESS = qasm(
    """
    for int i in [0:4] { ry(0.4 + 0.3 * i) q[i]; }
    cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[3]; cx q[3], q[4];
    c[0] = measure q[0];
    uint turns = 0;
    while (!c[0] && turns < 3) {
        turns += 1;
        cx q[4], q[0]; ry(0.9) q[4]; cx q[1], q[3];
        c[1] = measure q[1];
        if (c[1]) { cx q[0], q[3]; ry(0.5) q[0]; cx q[2], q[4]; continue; }
        cx q[2], q[0]; ry(1.3) q[2];
        c[2] = measure q[2];
        if (c[2]) { cx q[4], q[1]; break; } else { swap q[0], q[4]; }
        c[0] = measure q[0];
    }
    if (c[2]) { cx q[4], q[0]; }
    c[3] = measure q[3];
    c[4] = measure q[4];
    """,
    qubits=5,
)


def random_feedback(seed):
    """Four qubits, with a few measurements that decide branches and the ways out of loops."""
    random, measurements = Random(seed), iter(range(3))

    def statement(depth, in_loop):
        a, b, c = (f"q[{qubit}]" for qubit in random.sample(range(4), 3))
        bit, angle, kind = f"c[{random.randrange(4)}]", random.uniform(0.3, 2.8), random.random()
        if kind < 0.6 or not depth or next(measurements, None) is None:
            gates = [f"cx {a}, {b};"] * 3 + [f"swap {a}, {b};", f"crz({angle}) {a}, {b};"]
            others = [f"ccx {a}, {b}, {c};", f"barrier {a}, {b};", f"if ({bit}) cz {a}, {b};"]
            return f"{random.choice(gates + others)} ry({angle}) {a};"
        if kind < 0.75 and not in_loop:
            counter = f"n{random.getrandbits(32)}"
            head = f"uint {counter} = 0; {bit} = measure {a}; while ({bit} && {counter} < 2)"
            return f"{head} {{ {counter} += 1; {block(depth, True)} }}"
        leave = random.choice(["break;", "continue;", ""]) * in_loop
        regions = (
            f"{{ {block(depth - 1, in_loop)} {leave} }} else {{ {block(depth - 1, in_loop)} }}"
        )
        return f"{bit} = measure {a}; if ({bit}) {regions}"

    def block(depth, in_loop=False, most=3):
        return "\n".join(statement(depth, in_loop) for _ in range(random.randint(most // 2, most)))

    opening = " ".join(f"ry({random.uniform(0.3, 2.8)}) q[{qubit}];" for qubit in range(4))
    return qasm(f"{opening} {block(2, most=8)} c = measure q;", 4)


def mapped(source, platform, to="qtx", **options):
    """The module that would be lowered, verified against its platform after each pass."""
    return build(source, xquake.Options(to, platform=platform, verify_each=True, **options))


def steps(module):
    return list(instructions_in(read_program(find_entry(module)).items))


@settings(max_examples=8)
@given(st.integers(0, 2**32).map(random_feedback), PLATFORMS, st.integers(0, 1))
def test_mapping_keeps_the_outcomes_of_programs_with_feedback(program, platform, level):
    to = "cqasm1" if platform == TRANSMON else "qtx"
    assert_equivalent(program, mapped(program, platform, to, level=level))


@settings(max_examples=2)
@given(programs(measured=False, functors=False), st.sampled_from(["path(9)", "grid(3,3)"]))
def test_a_unitary_is_kept_between_its_placements_with_its_phase(program, platform):
    assert_equivalent(mapped(program, None, level=0), mapped(program, platform))


@pytest.mark.parametrize(
    ("platform", "to", "level"),
    [("path(5)", "qtx", 0), ("star(5)", "qtx", 2), (TRANSMON, "cqasm1", 1)],
)
def test_every_way_out_of_a_loop_reaches_the_same_placement(platform, to, level):
    module = mapped(REPEAT_UNTIL_SUCCESS, platform, to, level=level)
    assert mapping_report(find_entry(module)).swaps > 0
    assert_equivalent(REPEAT_UNTIL_SUCCESS, module)


def test_an_angle_waits_for_the_measurement_that_decides_it():
    body = "h q[0]; c[0] = measure q[0]; rx(1.2 * int(c[0])) q[1]; cx q[1], q[2]; cx q[2], q[0];"
    program = qasm(body + "cx q[0], q[1]; c[1] = measure q[1]; c[2] = measure q[2];")
    assert_equivalent(program, mapped(program, TRANSMON, "cqasm1"))


@pytest.mark.parametrize("to", ["qtx", "cqasm1"])
@pytest.mark.parametrize("after_first", ["", "cx q[0], q[1];"])
@pytest.mark.parametrize("after_second", ["", "cx q[3], q[4];"])
def test_two_writes_of_one_bit_keep_their_order(to, after_first, after_second):
    body = "x q[0]; cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[0]; c[0] = measure q[0];"
    program = qasm(f"{body} {after_first} c[0] = measure q[3]; {after_second}", 5)
    module = mapped(program, "path(5)", to, level=0)
    used = [step.payload.first_use is not None for step in steps(module) if step.name == "measure"]
    assert used == [False, True]
    assert_equivalent(program, module)


def test_physical_numbers_are_those_of_the_device():
    module = mapped(TRIANGLE, [(10, 20), (30, 20)], basis="cx,rz,sx")
    assert {s.qubits for s in steps(module) if len(s.qubits) == 2} == {(10, 20), (30, 20)}
    assert sorted(mapping_report(find_entry(module)).final_placement) == [10, 20, 30]
    assert_equivalent(TRIANGLE, module)


def test_a_placement_follows_the_direction_of_a_coupling():
    module = mapped(qasm("h q[0]; cx q[0], q[1]; c = measure q;", 2), [(1, 0)])
    assert [name_of(step) for step in steps(module)] == ["h", "cx", "measure", "measure"]


def test_mapped_quake_keeps_its_numbers_when_it_is_compiled_again():
    quake = xquake.compile(TRIANGLE, to="quake", platform=[(1, 4), (4, 2)])
    assert {q for step in steps(mapped(quake, None)) for q in step.qubits} == {1, 2, 4}
    with pytest.raises(xquake.CompileError, match="no coupling from qubit 4 to 2"):
        xquake.compile(quake.replace("4 -> 2", "2 -> 4"), to="openqasm2")


def test_a_swap_of_the_source_costs_nothing_before_measurements():
    program = qasm("x q[0]; swap q[0], q[2]; c = measure q;")
    module = mapped(program, "path(3)")
    assert all(len(step.qubits) == 1 for step in steps(module))
    assert_equivalent(program, module)


def test_a_higher_level_does_not_spoil_a_circuit_that_routes_well():
    lines = [f"ry(0.{qubit + 1}) q[{qubit}];" for qubit in range(8)]
    for target in range(8):
        lines.append(f"h q[{target}];")
        lines += [f"cp(0.{other}) q[{other}], q[{target}];" for other in range(target + 1, 8)]
    program = qasm("\n".join([*lines, "ry(0.7) q; c = measure q;"]), 8)
    module = mapped(program, "path(8)", level=2, basis="cx,rz,sx,x")
    assert sum(len(step.qubits) == 2 for step in steps(module)) <= 3 * 28
    assert_equivalent(program, module)


def test_a_basis_and_a_platform_both_hold():
    module = mapped(TRIANGLE, TRANSMON, "cqasm1", basis="cx,cz,rz,sx,h")
    assert {name_of(step) for step in steps(module)} == {"cz", "rz", "sx", "measure"}
    assert_equivalent(TRIANGLE, module)


@pytest.mark.parametrize("level", [1, 2])
def test_a_pipeline_goes_on_from_text(level):
    options = {"platform": TRANSMON, "level": level}
    scheduled = str(mapped(TRIANGLE, to="cqasm1", **options))
    direct = xquake.compile(TRIANGLE, to="cqasm1", **options)
    assert xquake.compile(scheduled, to="cqasm1") == direct
    assert xquake.compile(scheduled, to="cqasm1", **options) == direct
    unscheduled = xquake.compile(TRIANGLE, to="qtx", **options)
    later = mapped(unscheduled, None, "cqasm1")
    assert len(steps(later)) == len(steps(module_of(unscheduled)))
    assert_equivalent(TRIANGLE, later)
    assert_equivalent(TRIANGLE, xquake.compile(scheduled, to="openqasm2", basis="cz,rz,sx"))


@pytest.mark.parametrize(
    ("names", "body", "message"),
    [
        ("h t cz measure", "rz(0.3) q[0]; h q[0];", r"cannot express this rz\(0.3\).* lacks rot"),
        ("h s cz measure", "h q[0]; t q[0]; h q[0];", "cannot express this t on qubit 0"),
        ("rx ry measure", "h q[0]; cx q[0], q[1];", "this cx on qubits 0 and 1: it lacks 'cz'"),
        ("rx ry cz", "h q[0]; c[0] = measure q[0];", "lacks 'measure'"),
    ],
)
def test_a_gate_that_the_platform_cannot_express_is_named(tmp_path, names, body, message):
    with pytest.raises(xquake.CompileError, match=f"<text>:5:.*{message}"):
        mapped(qasm(body), platform_file(tmp_path, names), "cqasm1")


def test_a_final_measurement_stays_before_its_barrier():
    text = qasm("h q[0]; c[0] = measure q[0]; barrier q; h q[1]; cx q[1], q[2];")
    module = module_of(xquake.compile(text, to="qtx", platform="path(3)"))
    steps = instructions_in(read_program(find_entry(module)).items)
    assert [name_of(step) for step in steps] == ["h", "measure", "barrier", "h", "cx"]


def test_no_level_gives_a_longer_schedule_than_the_one_below():
    for seed in (5, 10):
        random = Random(seed)
        pairs = [random.sample(range(4), 2) for _ in range(6)]
        text = qasm("".join(f"h q[{a}]; t q[{b}]; cx q[{a}], q[{b}];" for a, b in pairs), 4)
        reports = [xquake.stats(text, platform=TRANSMON, level=n).mapping for n in range(4)]
        cycles = [report.cycles for report in reports]
        assert cycles == sorted(cycles, reverse=True)
