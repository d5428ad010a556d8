"""No command replaces a file that it reads."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import xquake
from xquake.commands import main, opt, translate
from xquake.commands.common import run_guarded

FILES = {
    "plain.qke": "func.func @f() {\n  %q = quake.alloca !quake.ref\n  return\n}\n",
    "gates.qasm": "gate flip a { U(pi, 0, pi) a; }",
    "user.qasm": 'OPENQASM 3.0; include "gates.qasm"; qubit q; flip q; bit c = measure q;',
    "chip.json": '{"hardware_settings": {"qubit_number": 1}, "instructions": {"x": {}}}',
    "sizes.py": "SIZE = 1",
    "k.py": "import sizes, xquake\n@xquake.kernel\ndef k():\n    xquake.qvector(sizes.SIZE)\n",
}


@pytest.fixture(autouse=True)
def files_are_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    os.symlink("user.qasm", "soft")
    os.link("user.qasm", "hard")
    yield
    assert {name: Path(name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    ("tool", "words"),
    [
        *[(main, f"{name} user.qasm -o user.qasm") for name in ("compile", "run", "stats", "draw")],
        *[(main, f"compile user.qasm -o {name}") for name in ("soft", "hard", "gates.qasm")],
        (main, "compile soft -o ./user.qasm"),
        (main, "compile k.py -o sizes.py"),
        (main, "compile plain.qke --to qtx --platform chip.json -o chip.json"),
        (opt, "plain.qke -o plain.qke"),
        (translate, "plain.qke --convert-to=qir -o plain.qke"),
    ],
)
def test_an_output_that_is_an_input_is_wrong_usage(tool, words, capsys):
    assert run_guarded(lambda: tool.run(words.split())) == 2
    assert "the output would overwrite the input" in capsys.readouterr().err


def test_standard_input_may_be_a_file():
    command = [Path(sys.executable).with_name("xquake-opt"), "-o", "plain.qke"]
    with open("plain.qke") as source:
        assert subprocess.run(command, stdin=source, capture_output=True).returncode == 2


def test_any_other_file_is_replaced():
    Path("out.ll").write_text("old")
    assert run_guarded(lambda: main.run(["compile", "user.qasm", "-o", "out.ll"])) == 0
    assert Path("out.ll").read_text() == xquake.compile("user.qasm")


def test_one_of_many_outputs_cannot_replace_what_another_input_includes():
    Path("more").mkdir()
    Path("more/gates.qasm").write_text("OPENQASM 3.0; qubit q;")
    Path("more/main.qasm").write_text(FILES["user.qasm"].replace("gates", "../gates"))
    with ThreadPoolExecutor(1) as in_order:
        first, second = xquake.compile_many(
            ["more/gates.qasm", "more/main.qasm"], output_dir=".", to="openqasm3", executor=in_order
        )
    assert "would overwrite the input" in first.error.message
    assert second.error is None
