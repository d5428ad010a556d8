import os
import pickle

import pytest

from xquake.support.diagnostics import CompileError, LimitError, Note
from xquake.support.files import decode, read_source, write_output
from xquake.support.limits import Limits, limited
from xquake.support.source import Source

TEXT = "// Schrödinger\nh q;\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "f").text == TEXT


def test_binary_data_is_refused_at_its_place():
    with pytest.raises(CompileError, match=r"f:2:3: error: the file is not text"):
        decode(b"ok\nab\0cd", "f")


def test_a_missing_file_and_a_huge_one_are_named(tmp_path):
    with pytest.raises(CompileError, match=r"nothing\.qke: error: cannot read the file: no such"):
        read_source(tmp_path / "nothing.qke")
    (tmp_path / "big").write_text("x" * 11)
    with limited(Limits(bytes=11)):
        assert len(read_source(tmp_path / "big").text) == 11
    with limited(Limits(bytes=10)), pytest.raises(LimitError, match="--max-bytes"):
        read_source(tmp_path / "big")


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_write_that_fails_leaves_the_old_file_and_no_other(tmp_path, monkeypatch, failure):
    (path := tmp_path / "out.ll").write_text("kept")

    def fail(*_):
        raise failure

    monkeypatch.setattr(os, "replace", fail)
    with pytest.raises((CompileError, KeyboardInterrupt)):
        write_output("new", path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.ll", "kept")]


def test_a_write_goes_through_a_link_and_keeps_the_mode(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o640)
    (link := tmp_path / "link").symlink_to(target)
    write_output("new", link)
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_an_error_shows_its_line_with_a_caret_and_survives_pickling():
    source = Source("bell.qasm", "qreg q[2];\n\tcx q[0], other[2];\n")
    place = source.locate(source.text.index("other"))
    error = CompileError(
        "no register '\x1b[31m'", place, "declare it", [Note("see", source.locate(0))]
    )
    assert str(pickle.loads(pickle.dumps(error))).splitlines() == [
        "bell.qasm:2:11: error: no register '\\x1b[31m'",
        "\tcx q[0], other[2];",
        "\t         ^~~~~",
        "bell.qasm:1:1: note: see",
        "qreg q[2];",
        "^~~~",
        "hint: declare it",
    ]


def test_a_very_long_line_is_cut_round_the_caret():
    source = Source("f", "a " * 5000 + "fault" + " b" * 5000)
    _, line, caret = str(CompileError("m", source.locate(10_000))).splitlines()
    assert len(line) <= 160
    assert line[caret.index("^") :].startswith("fault")
