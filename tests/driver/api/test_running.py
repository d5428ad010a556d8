import io
import json
import math
import sys

import numpy as np
import pytest

import xquake
from xquake.api import kernel_qir
from xquake.commands.common import run_guarded
from xquake.commands.main import run as run_command
from xquake.frontends.platform import attach_platform
from xquake.runtime.backends import nvqir

GHZ = "examples/ghz.qke"
BELL = """OPENQASM 2.0;
include "qelib1.inc";
qreg q[3]; creg pair[2]; creg flag[1];
h q[0]; cx q[0], q[1]; x q[2];
measure q[0] -> pair[0]; measure q[1] -> pair[1]; measure q[2] -> flag[0];
"""


@xquake.kernel
def backwards():
    q = xquake.qvector(3)
    x(q[0])  # noqa: F821
    mz(q[2])  # noqa: F821
    mz(q[0])  # noqa: F821


@xquake.kernel
def unmeasured(angle: float):
    q = xquake.qvector(2)
    x(q[0])  # noqa: F821
    ry(angle, q[1])  # noqa: F821
    r1(1.0, q[1])  # noqa: F821


@xquake.kernel
def spends(numbers: list[int]) -> list[int]:
    q = xquake.qubit()
    h(q)  # noqa: F821
    if mz(q):  # noqa: F821
        numbers[0] += 10
    numbers[1] += 1
    return numbers


@xquake.kernel
def pair(first: int, second: int):
    q = xquake.qvector(2)
    x.ctrl(q[first], q[second])  # noqa: F821


def command(*words):
    return run_guarded(lambda: run_command([str(word) for word in words]))


def test_sample_orders_bits_as_cuda_q_does():
    assert xquake.sample(backwards, shots_count=7) == {"10": 7}
    assert xquake.sample(backwards, shots_count=7, explicit_measurements=True) == {"01": 7}
    assert xquake.sample(unmeasured, 0.0) == {"10": 1000}


def test_a_sample_answers_the_questions_of_cuda_q():
    result = xquake.sample(BELL, seed=3)
    assert set(result) == {"001", "111"} and result.get_total_shots() == 1000
    assert result.count("010") == 0 and result.probability("111") == result["111"] / 1000
    assert result.register_names == ["__global__", "pair", "flag"]
    assert result.get_register_counts("flag") == result.get_marginal_counts([2]) == {"1": 1000}
    assert (result.expectation(), result.expectation("pair")) == (-1, 1)
    assert result.count(result.most_probable()) >= 500
    assert result.get_sequential_data().count("111") == result["111"]
    assert str(result) == f"{{ 001:{result['001']} 111:{result['111']} }}\n"


def test_every_shot_starts_from_the_arguments_as_given():
    values = xquake.run(spends, [1, 2], seed=1)
    assert len(values) == 100 and {tuple(value) for value in values} == {(1, 3), (11, 3)}
    assert isinstance(values[0], list) and values != sorted(values)


def test_get_state_keeps_phases_and_puts_qubit_0_lowest():
    state = xquake.get_state(unmeasured, 1.0)
    expected = [0, math.cos(0.5), 0, math.sin(0.5) * np.exp(1j)]
    assert np.allclose(np.array(state), expected)
    assert state.num_qubits() == 2 and state.amplitude("10") == pytest.approx(math.cos(0.5))
    assert state.overlap(expected) == pytest.approx(1)
    assert np.count_nonzero(xquake.get_state(GHZ, 3).to_numpy()) == 1


def test_new_arguments_need_no_compilation(monkeypatch):
    assert set(xquake.sample(GHZ, 2)) == {"00", "11"}
    monkeypatch.delattr(kernel_qir.compiling, "compile_with")
    assert set(xquake.sample(GHZ, 70)) == {"0" * 70, "1" * 70}


def test_a_seed_repeats_the_counts():
    first, again, other = (xquake.execute(GHZ, args=[2], seed=seed).counts for seed in (1, 1, 2))
    assert first == again != other
    xquake.set_random_seed(5)
    first = xquake.sample(GHZ, 2)
    xquake.set_random_seed(5)
    assert xquake.sample(GHZ, 2) == first


@pytest.mark.parametrize(
    ("args", "message"), [((0, 2), "index 2 is out of range"), ((1, 1), "twice|same qubit")]
)
def test_a_fault_at_run_time_points_at_the_source(args, message):
    with pytest.raises(xquake.CompileError, match=message) as caught:
        xquake.sample(pair, *args)
    assert caught.value.location.file == __file__
    assert "x.ctrl(q[first]" in caught.value.location.text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "needs arguments"),
        ({"args": [None]}, "needs a value"),
        ({"args": ["three"]}, "must be an integer"),
        ({"args": [3], "shots": 0}, "positive whole number"),
        ({"args": [3], "seed": -1}, "the seed"),
    ],
)
def test_bad_requests_are_refused(keywords, message):
    with pytest.raises(xquake.CompileError, match=message):
        xquake.execute(GHZ, **keywords)


@pytest.mark.parametrize(
    "options",
    [
        {"level": 2},
        {"qis": "nvqir"},
        {"qis": "quantinuum", "qir_version": 1},
        {"platform": "ring(5)", "basis": "cz,rz,sx"},
        {"backend": "qir-runner"},
        pytest.param(
            {"backend": "nvqir:qpp"},
            marks=pytest.mark.skipif(not nvqir.library_folder(), reason="CUDA-Q is not installed"),
        ),
    ],
    ids=str,
)
def test_options_do_not_change_the_outputs(options):
    found = xquake.execute(GHZ, args=[3], shots=40, seed=1, **options)
    assert set(found.counts) == {(False,) * 3, (True,) * 3}


@pytest.mark.parametrize("format", ["qir", "qir-base", "qir-adaptive", "bitcode"])
def test_saved_qir_runs(format, tmp_path, capsys):
    path = tmp_path / "saved"
    content = xquake.compile(BELL, to=format)
    path.write_bytes(content if format == "bitcode" else content.encode())
    assert command("run", path, "--json", "--seed", 1) == 0
    report = json.loads(capsys.readouterr().out)
    values = [[[bit, bit], [True]] for bit in (False, True)]
    assert [row["value"] for row in report["outcomes"]] == values
    assert report["shots"] == sum(row["count"] for row in report["outcomes"]) == 1000


def test_the_histogram_says_which_bit_is_which(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(BELL.encode())))
    assert command("run") == 0
    heading, first, second = capsys.readouterr().out.splitlines()
    assert heading == "1,000 shots; left to right: pair[0]..pair[1] flag[0]"
    assert first.startswith("00 1 ") and second.startswith("11 1 ")
    assert str(xquake.execute(backwards, shots=2)).splitlines()[:1] == [
        "2 shots; left to right, the measurements of q2 q0"
    ]


def test_a_kernel_that_takes_a_register_runs_with_its_size():
    text = """func.func @k(%q: !quake.veq<?>) {
      quake.x %q : (!quake.veq<?>) -> ()
      %m = quake.mz %q : (!quake.veq<?>) -> !cc.sequence<!cc.measure_handle>
      return
    }"""
    assert xquake.execute(text, args=[2], shots=5).counts == {(True, True): 5}


def test_the_order_by_qubit_is_refused_where_a_platform_moves_the_qubits():
    star = "OPENQASM 3.0;\nqubit[3] q; U(1, 0, 0) q[0]; ctrl @ U(1, 0, 0) q[0], q[1:2];"
    with pytest.raises(xquake.UsageError, match="get_state takes no platform"):
        xquake.get_state(star, platform="path(3)")
    builder = xquake.KernelBuilder("k")
    builder.x(builder.qubit())
    attach_platform(module := builder.module(), "path(3)")
    for function in (xquake.get_state, xquake.sample):
        with pytest.raises(xquake.UsageError, match=r"platform|unmapped"):
            function(module)
