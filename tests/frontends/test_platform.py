import json
import re
import warnings
from math import pi
from random import Random

import pytest

import xquake
from helpers.platforms import TRANSMON, TRIANGLE
from helpers.semantics import module_of
from xquake.dialects.platform import device_of, find_platform
from xquake.frontends.platform import attach_platform, read_platform


def through_text(platform):
    module = module_of("module {}")
    attach_platform(module, platform)
    return device_of(find_platform(module_of(str(module))))


def test_a_list_of_couplings_keeps_its_directions_gaps_and_error_rates():
    device = through_text([(7, 2, 0.0123456789), [2, 4]])
    assert (device.qubits, device.couplings) == ([2, 4, 7], {(7, 2): 0.0123456789, (2, 4): 0})


@pytest.mark.parametrize(
    ("platform", "message"),
    [
        ("gird(2,2)", "did you mean 'grid'"),
        ("grid(4)", "grid takes 2 positive whole numbers, not '4'"),
        ("path(0)", "positive whole number"),
        ("grid(9999,9999)", "limit of 250,000 qubits"),
        ("ring", "there is no platform or file 'ring'"),
        ("absent.json", "absent.json: error: cannot read"),
        ([], "empty"),
        ([(1, 1)], r"\(1, 1\) is not a coupling"),
        ([(0, "1")], "is not a coupling"),
        (5, "not a platform"),
    ],
)
def test_a_faulty_platform_is_refused(platform, message):
    with pytest.raises(xquake.CompileError, match=message):
        read_platform(platform)


def test_a_file_survives_printing_and_parsing():
    device = through_text(TRANSMON)
    assert device[2:] == read_platform(TRANSMON)[2:]
    natives = {native.name: native[1:4] for native in device.natives}
    assert natives["ym90"] == (1, "ry", -pi / 2)
    assert (natives["rz"], natives["prepz"]) == ((2, "rz", None), (20, "reset", None))
    instruments = {instrument.name: instrument for instrument in device.instruments}
    assert instruments["qwgs.1"].qubits == (1, 4)
    assert set(instruments["edges.0"].couplings) == {(1, 2), (2, 1), (3, 4), (4, 3)}
    assert instruments["detuned_qubits.2"].couplings == ((0, 1), (1, 0))


def test_comments_last_commas_and_a_stray_brace_are_tolerated(tmp_path):
    path = tmp_path / "chip.json"
    text = '/* a */ {"hardware_settings": {"qubit_number": 2,}, // b\n'
    path.write_text(text + '"instructions": {"x": {"doc": "see //here, }"}}}\n}', "utf-16")
    with pytest.warns(xquake.CompileWarning, match="chip.json:3:1: warning: the text after"):
        assert read_platform(path).natives[0].tags == {"doc": "see //here, }"}


def test_a_type_that_nearly_matches_an_instrument_gets_a_warning(tmp_path):
    path = tmp_path / "chip.json"
    path.write_text(TRANSMON.read_text().replace('"mw"', '"MW "', 1))
    with pytest.warns(xquake.CompileWarning, match="'instructions.x.type' is not exactly \"mw\""):
        read_platform(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"qubit_number": 5,', "", "6:26: error: 'hardware_settings' lacks the key 'qubit_number'"),
        ('"dst": 4', '"dst": 5', r"12:41: .*'topology.edges\[6\].dst' must be .* 0 to 4, not 5"),
        ('"id": 7', '"id": 6', r"'topology.edges\[7\].id' is also that of an earlier edge"),
        ("60", '"slow"', "'instructions.cz.duration' must be a number .*, not \"slow\""),
        ('"qwgs"', '"qwg"', "'resources.qwg' is of the unknown type(?s:.*)did you mean 'qwgs'"),
        ('"7": [2, 3]', '"7": [9]', r"'resources.edges.connection_map.7\[0\]' refers to edge 9"),
        ('"cz":', '"cz q1,q8":', "names qubit 8, but the qubits are 0 to 4"),
        ('"cz":', '"cz q1,q1":', "names a qubit twice"),
        ('"cc_light",', '"cc_light"', "6:5: error: .* not valid JSON: expecting ','"),
    ],
)
def test_an_error_in_a_file_names_its_key_and_line(tmp_path, old, new, message):
    path = tmp_path / "chip.json"
    path.write_text(TRANSMON.read_text().replace(old, new, 1))
    with pytest.raises(xquake.CompileError, match=message):
        read_platform(path)


def mutated(text, random):
    """One to three tokens of the text are dropped, repeated or replaced."""
    tokens = re.findall(r'"[^"]*"|[\w.]+|\s+|.', text)
    odd = [None, True, -1, 0, 4, 1.5, 1e300, 10**30, "", "\ud800\0", "q1", [], {}, [[]], {"0": []}]
    values = [index for index, token in enumerate(tokens) if token[0] in '"0123456789']
    for _ in range(random.randint(1, 3)):
        if random.random() < 0.15:
            tokens[random.randrange(len(tokens))] = random.choice(["", "/*", '"', "[", "}", "NaN"])
        else:
            choices = [json.dumps(random.choice(odd)), tokens[random.choice(values)]]
            tokens[random.choice(values)] = random.choice(choices)
    return "".join(tokens)


def test_a_damaged_file_compiles_or_gets_a_located_error(tmp_path):
    random, path, verdicts = Random(0), tmp_path / "chip.json", set()
    for _ in range(150):
        path.write_text(mutated(TRANSMON.read_text(), random))
        try:
            with warnings.catch_warnings(action="ignore"):
                xquake.compile(TRIANGLE, to="cqasm1", platform=path, level=0)
            verdicts.add("compiled")
        except xquake.CompileError as error:
            assert error.location and not isinstance(error, xquake.InternalError), error
            verdicts.add("refused")
    assert verdicts == {"compiled", "refused"}
