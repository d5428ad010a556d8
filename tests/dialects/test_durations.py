"""A delay keeps its duration through every pass, and takes its time in a schedule."""

import random
import re
from collections import Counter

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Duration as QiskitDuration
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr

import xquake
from helpers.host import EVERY_PASS, read, run
from helpers.platforms import TRANSMON
from xquake.dialects import qtx
from xquake.dialects.durations import Duration, as_delay, duration_of
from xquake.dialects.platform import timing_of
from xquake.frontends.platform import attach_platform
from xquake.frontends.python import module_of
from xquake.support.diagnostics import CompileError, CompileWarning, InternalError

KERNEL = """
func.func private @__xquake_barrier(!quake.veq<?>)
func.func @idle(%q: !quake.ref) attributes {"cudaq-kernel"} {
  quake.t %q : (!quake.ref) -> ()
  %all = quake.concat %q : (!quake.ref) -> !quake.veq<?>
  call @__xquake_barrier(%all) {xquake.duration = {dt = 7.0}} : (!quake.veq<?>) -> ()
  quake.h %q : (!quake.ref) -> ()
  return
}
func.func @main() attributes {"cudaq-kernel", "cudaq-entrypoint"} {
  %a = quake.alloca !quake.ref
  %b = quake.alloca !quake.ref
  call @idle(%a) : (!quake.ref) -> ()
  USES
  %m = quake.mz %a : (!quake.ref) -> !quake.measure
  return
}
"""
FUNCTORS = """quake.apply<adj> @idle (%a) : (!quake.ref) -> ()
  quake.apply @idle [%b] (%a) : (!quake.ref, !quake.ref) -> ()"""


def delays(module):
    return [str(found) for op in module.walk() if (found := duration_of(op)) is not None]


def test_lengths_add_up_and_round_up_to_cycles():
    length = Duration.of(100, "ns").plus(Duration.of(0.02, "us"))
    assert length == Duration.of(120, "ns")
    assert [length.cycles(time) for time in (1, 20, 50, 1000)] == [120, 6, 3, 1]
    mixed = Duration.stretch("a").times(-2).plus(length).plus(Duration.of(3, "dt"))
    assert (str(mixed), mixed.cycles(20)) == ("120ns + 3dt - 2 * a", 9)
    assert duration_of(as_delay(qtx.BarrierOp([]), mixed)) == mixed
    assert duration_of(as_delay(qtx.BarrierOp([]), Duration())) == Duration()
    assert duration_of(qtx.BarrierOp([])) is None


def test_every_pass_keeps_a_delay():
    memory = read(KERNEL.replace("USES", ""))
    static = run("specialize", memory.clone())
    attach_platform(static, "path(2)")
    for pipeline in EVERY_PASS:
        for module in (memory, static):
            try:
                assert set(delays(run(pipeline, module.clone()))) == {"7dt"}, pipeline
            except CompileError as error:
                assert not isinstance(error, InternalError), (pipeline, error)
                assert "delay" not in error.args[0].replace("delay-", ""), (pipeline, error)


@pytest.mark.parametrize("to", ["quake", "qtx"])
def test_functors_keep_a_delay(to):
    text = xquake.compile(KERNEL.replace("USES", FUNCTORS), to=to, level=2)
    assert delays(run("specialize", read(text))) == ["7dt"] * 3


def random_text(seed):
    """A kernel with gates, and with delays on one or more qubits, each of another length."""
    rng, circuit = random.Random(seed), QuantumCircuit(5)
    for number in range(1, 25):
        qubits = rng.sample(range(5), 3)
        kind = rng.choice(["cx", "cx", "cz", "swap", "h", "t", "delay", "box"])
        if kind == "delay":
            circuit.delay(number, qubits[0])
        elif kind == "box":
            circuit.box(QuantumCircuit(2), qubits[:2], [], duration=number, unit="dt")
        else:
            getattr(circuit, kind)(*qubits[: 1 + (len(kind) > 1)])
    if seed % 2:
        circuit.measure_all()
    return str(module_of(circuit))


@pytest.mark.parametrize("seed", [0, 3, 5, 6])
def test_mapping_and_scheduling_keep_each_delay(seed):
    source = random_text(seed)
    mapped = read(xquake.compile(source, to="qtx", platform=TRANSMON, level=seed // 2 % 4))
    for pipeline in ("schedule", "unschedule", "schedule{mode=asap}"):
        assert Counter(delays(run(pipeline, mapped))) == Counter(delays(read(source)))
    for op in mapped.walk():
        if (duration := duration_of(op)) is not None:
            assert timing_of(op)[1] == duration.dt


def echo(length, unit, last=True):
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(length, 0, unit=unit)
    if last:
        circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    ("length", "unit", "cycles"), [(101, "ns", 6), (2, "us", 100), (9, "dt", 9)]
)
def test_a_schedule_waits_for_a_delay(length, unit, cycles):
    for last in (True, False):
        circuit = echo(length, unit, last)
        text = xquake.compile(circuit, to="cqasm1", platform=TRANSMON, level=3)
        assert re.findall(r"skip (\d+)", text) == [str(cycles)]
        assert (
            xquake.stats(circuit, to="cqasm1", platform=TRANSMON).mapping.cycles
            == 1 + cycles + last
        )


def test_a_delay_too_long_to_schedule_is_refused():
    with pytest.raises(CompileError, match=r"a delay of 1e\+300s is over 1,000,000,000,000 cycles"):
        xquake.compile(echo(1e300, "s"), to="cqasm1", platform=TRANSMON)


def test_cqasm_3_waits_in_cycles():
    text = xquake.compile(echo(9, "dt"), to="cqasm")
    assert "wait(9) q[0]" in text
    assert "wait(5)" in xquake.compile(echo(100, "ns"), to="cqasm", platform=TRANSMON)
    with pytest.warns(CompileWarning, match="give --platform for a cycle time"):
        assert "wait" not in xquake.compile(echo(100, "ns"), to="cqasm")
    assert '"errors"' not in pytest.importorskip("libqasm").V3xAnalyzer().analyze_string_to_json(
        text
    )


def test_a_drawing_shows_the_length():
    assert "delay(1.5us)" in xquake.draw(echo(1500, "ns"))


def test_qiskit_gives_stretches_and_boxes():
    circuit = QuantumCircuit(2)
    a = circuit.add_stretch("a")
    circuit.delay(expr.sub(expr.div(expr.mul(3, a), 2), QiskitDuration.ns(40)), 0)
    for _ in range(2):
        with circuit.box():
            circuit.delay(circuit.add_stretch("b"), 1)
    with circuit.box(duration=3, unit="us"):
        circuit.noop(0)
    assert delays(module_of(circuit)) == ["1.5 * a - 40ns", "b", "b_2", "3us"]


def test_no_gate_crosses_the_edge_of_a_box():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    with circuit.box(duration=50, unit="dt"):
        circuit.h(0)
    circuit.h(0)
    with pytest.warns(CompileWarning, match="the length of a box with contents is not kept"):
        assert xquake.stats(circuit, level=2).gates == 3


def test_a_length_that_qiskit_does_not_know_is_reported():
    with pytest.warns(CompileWarning, match="the length of this delay is not a constant"):
        assert delays(module_of(echo(Parameter("t"), "dt"))) == []
    with pytest.raises(CompileError, match="not negative, but is -2dt"):
        module_of(echo(expr.sub(QiskitDuration.dt(1), QiskitDuration.dt(3)), None))


def test_a_difference_has_no_rounding_error():
    assert Duration.of(11, "ns").plus(Duration.of(-10, "ns")) == Duration.of(1, "ns")
