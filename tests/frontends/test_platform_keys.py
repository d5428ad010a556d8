"""The keys of an OpenQL platform, in each spelling that OpenQL reads."""

import re

import pytest

import xquake
from helpers.platforms import platform_file, qasm
from xquake.support.diagnostics import CompileError


def compiled(folder, instructions, **sections):
    platform = platform_file(folder, instructions, **sections)
    return xquake.compile(qasm("h q; cz q[0], q[1];", 2), to="cqasm1", platform=platform)


@pytest.mark.parametrize("key", ["cz q1 q2", "CZ Q1,Q2", " cz\tq1 ,\nq2 ", "cz,q1,,q2"])
def test_spacing_and_case_change_nothing(key, tmp_path):
    plain = compiled(tmp_path, {"h": {}, "cz q1,q2": {"duration": 3}})
    assert "cz q[1], q[2]" in plain
    assert compiled(tmp_path, {"H": {}, key: {"duration": 3}}) == plain
    parts = {"h": {}, "Flux": {"duration": 7}}
    plain = compiled(tmp_path, parts, gate_decomposition={"cz q1,q2": ["flux q1"]})
    assert "skip 6" in plain
    assert compiled(tmp_path, parts, gate_decomposition={key: ["FLUX,Q1"]}) == plain


def test_a_decomposition_finds_its_steps_in_any_case(tmp_path):
    cz = {"decomposition": "FLUX Q[1]"}
    flux = {"decomposition": "Park q[0]"}
    platform = platform_file(tmp_path, {"h": {}, "cz q1,q2": cz, "Flux": flux, "PARK": {}})
    text = xquake.compile(qasm("h q[0];", 1), to="qtx", platform=platform)
    assert re.search(r'instruction "cz" .*reserves = array<i64: 0>', text)


@pytest.mark.parametrize("key", ["cz q1,q2,", ",cz q1,q2", "cz q1q2"])
def test_a_key_that_openql_refuses_is_refused(key, tmp_path):
    with pytest.raises(CompileError, match="is not the name of an instruction"):
        compiled(tmp_path, {"h": {}, key: {}})
