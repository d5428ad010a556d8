"""CUDA-Q's architecture files, and its way to name a device."""

import pytest

import xquake
from xquake.frontends.platform import read_platform

TEXT = """# A line of three, and one qubit alone.
Number of nodes: 4
Number of edges: ?

1 --> {0, 2,0}  // Both ways.
3 --> {}
"""


@pytest.mark.parametrize("spelling", ["{}", "file({})", "file( '{}' )"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_couplings_in_both_directions(tmp_path, spelling, encoding):
    path = tmp_path / "my chip (1).txt"
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    device = read_platform(spelling.format(path))
    assert list(device.qubits) == [0, 1, 2, 3]
    assert set(device.couplings) == {(0, 1), (1, 0), (1, 2), (2, 1)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "1:1: error: the file does not give the number of nodes"),
        ("0 --> {1}", "1:1: error: 'Number of nodes:' must come before"),
        ("Number of nodes: 0", "1:18: error: a device needs at least one node"),
        ("Number of nodes: two", "1:18: error: expected a whole number"),
        ("Number of nodes: 99999999", "1:18: error: the platform exceeds the limit"),
        (TEXT + "Number of nodes: 4", "7:18: error: the number of nodes is given twice"),
        (TEXT + "0 --> {1, 4}", "7:11: error: node 4 is out of range for a device of 4 nodes"),
        (TEXT + " 9 --> {1}", "7:2: error: node 9 is out of range"),
        (TEXT + "0 --> {-1}", "7:8: error: expected a whole number"),
        (TEXT + "0 --> {0}", "7:8: error: node 0 cannot be coupled to itself"),
        (TEXT + "0 --> {1,\n2}", "7:10: error: the line must end with the '}'"),
        (TEXT + "0 -> {1}", "7:1: error: this is not a line of an architecture file"),
    ],
)
def test_a_fault_is_located(tmp_path, text, message):
    (tmp_path / "chip").write_text(text)
    with pytest.raises(xquake.CompileError) as caught:
        read_platform(f"file({tmp_path / 'chip'})")
    assert message in str(caught.value)


def test_a_star_may_name_its_centre():
    assert set(read_platform("star(3, 2)").couplings) == {(0, 2), (2, 0), (1, 2), (2, 1)}
    for faulty, message in [("star(3,3)", "has no qubit 3"), ("star(3,-1)", "not '-1'")]:
        with pytest.raises(xquake.CompileError, match=message):
            read_platform(faulty)
