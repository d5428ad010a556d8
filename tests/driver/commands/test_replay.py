"""The pipeline that `xquake compile` dumps gives the same bytes in the other two tools."""

import re
from pathlib import Path

import pytest

from xquake.pipeline.formats import FORMATS

EXAMPLES = Path(__file__).parents[3] / "examples"
FEEDBACK = """OPENQASM 3.0;
include "stdgates.inc";
input float theta;
qubit[4] q;
bit[4] c;
h q[0];
for int i in [1:3] { crz(theta * i) q[0], q[i]; ccx q[0], q[i], q[i % 3 + 1]; }
c[0] = measure q[0];
if (c[0]) { ry(theta) q[2]; swap q[1], q[3]; }
while (c[0]) { sx q[0]; c[0] = measure q[0]; }
c[1:3] = measure q[1:3];
"""
FLAGS = [
    "-O0",
    "-O2",
    "--basis cx,rz,sx",
    "--platform grid(3,2)",
    "--platform [[0,1],[2,1,0.01],[2,3]]",
]


@pytest.fixture
def replays(command, tmp_path):
    def check(source, to, flags, emitter=(), opt=()):
        direct, prepared, replayed = (tmp_path / name for name in ("direct", "p.qke", "replayed"))
        words = source, "--to", to, *flags, *emitter, "-o", direct, "--dump-pass-pipeline"
        status, _, dump = command("xquake", "compile", *words)
        assert status == 0, dump
        assert command("xquake-opt", source, "-p", dump, *opt, "-o", prepared)[0] == 0
        words = prepared, "--convert-to", to, *emitter, "-o", replayed
        assert command("xquake-translate", *words)[0] == 0
        assert replayed.read_bytes() == direct.read_bytes()

    return check


@pytest.mark.parametrize("to", FORMATS)
def test_each_format(replays, to):
    platform = ["--platform", EXAMPLES / "transmon.json"] * FORMATS[to].is_scheduled
    replays(EXAMPLES / "ghz.qke", to, ["--args", "[3]", *platform])


@pytest.mark.parametrize("flags", FLAGS)
@pytest.mark.parametrize("to", ["qir", "qir-adaptive", "openqasm3", "quake", "object"])
def test_each_flag_with_feedback(replays, write, to, flags):
    replays(write("feedback.qasm", FEEDBACK), to, ["--args", "[0.3]", *flags.split()])


@pytest.mark.parametrize("to", ["qir", "qir-base"])
def test_the_flags_of_the_emitter_are_given_again(replays, to):
    emitter = "--qis", "quantinuum", "--qir-version", "1", "-g"
    replays(EXAMPLES / "ghz.qke", to, ["--args", "[3]"], emitter, ["--print-debuginfo"])


def test_a_mapped_kernel_in_memory_form_must_still_fit(command, write):
    words = "--args", "[3]", "--platform", "path(3)", "--to", "quake"
    text = command("xquake", "compile", EXAMPLES / "ghz.qke", *words)[1]
    assert command("xquake-translate", write("mapped.qke", text))[0] == 0
    uncoupled = re.sub(r"platform.couplings \[.*\]", "platform.couplings [0 -> 2, 2 -> 0]", text)
    status, _, errors = command("xquake-translate", write("edited.qke", uncoupled))
    assert status == 1 and "coupl" in errors
