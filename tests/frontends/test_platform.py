import json
import re
import warnings
from math import pi
from random import Random

import pytest

import xquake
from helpers.platforms import TRANSMON, TRIANGLE, platform_file
from helpers.semantics import module_of
from xquake.algorithms.device import Sharing
from xquake.dialects.platform import device_of, find_platform
from xquake.frontends.platform import attach_platform, read_platform


def through_text(platform):
    module = module_of("module {}")
    attach_platform(module, platform)
    return device_of(find_platform(module_of(str(module))))


@pytest.mark.parametrize(
    ("shape", "edges"),
    [
        ("path(3)", "01 12"),
        ("ring(4)", "01 12 23 03"),
        (" Star( 4 ) ", "01 02 03"),
        ("grid(3, 2)", "01 12 34 45 03 14 25"),
        ("path(1)", ""),
    ],
)
def test_a_shape_is_coupled_both_ways(shape, edges):
    pairs = {(int(a), int(b)) for edge in edges.split() for a, b in (edge, edge[::-1])}
    assert set(through_text(shape).couplings) == pairs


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


def test_names_and_prototypes_tell_what_an_instruction_does(tmp_path):
    instructions = {
        "mrx45": {"duration": 2.5},
        "rx12": {},
        "pulse": {"duration_cycles": 7, "cqasm_name": "p"},
        "rz": {"prototype": ["Z:qubit", "L:int"]},
        "cnot_keep": {},
        "measure": {"prototype": ["M:qubit"]},
    }
    path = platform_file(tmp_path, instructions, gate_decomposition={"y90 %0": ["pulse %0"]})
    device = through_text(path)
    assert [native[:4] for native in device.natives[:5]] == [
        ("mrx45", 3, "rx", -pi / 4),
        ("rx12", 1, None, None),
        ("p", 7, "ry", pi / 2),
        ("rz", 1, None, None),
        ("cnot_keep", 1, "cx", None),
    ]
    assert device.natives[5].own_bit
    assert device.natives[6].decomposition == ("p op(0)",)


def test_gates_defined_pair_by_pair_give_the_couplings_and_the_parked_qubits(tmp_path):
    instructions = {
        "cz q0,q1": {"decomposition": {"into": "park q[0],q[1],q[2]"}, "fidelity": 0.75},
        "cz q1,q0": {"decomposition": "cz q[0],q[1]"},
    }
    device = through_text(platform_file(tmp_path, instructions))
    assert device.couplings == {(0, 1): 0.25, (1, 0): 0}
    assert [native.reserves for native in device.natives] == [(2,), (2,)]


def test_the_general_form_of_an_instrument(tmp_path):
    config = {
        "predicate": {"type": ["mw", "flux"]},
        "predicate_2q": {"type": "flux"},
        "function": ["type"],
        "allow_overlap": True,
        "instruments": [{"name": "line", "qubit": [0], "2q_qubit1": [1], "edge": [5]}],
    }
    resources = {"resources": {"lines": {"type": "Instrument", "config": config}}}
    (line,) = through_text(platform_file(tmp_path, "x", resources=resources)).instruments
    tags = {"type": ("mw", "flux")}, {"type": ("flux",)}
    assert line == ("line", Sharing.OVERLAPPING, ("type",), *tags, (0,), (0,), (0, 1), ((1, 2),))


def test_cores_are_coupled_through_their_communication_qubits(tmp_path):
    topology = {"number_of_cores": 2, "comm_qubits_per_core": 1}
    device = read_platform(platform_file(tmp_path, "cz", 4, topology=topology))
    assert {pair for pair in device.couplings if pair[0] < pair[1]} == {(0, 1), (2, 3), (0, 2)}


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
