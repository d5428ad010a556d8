"""Read a platform file of OpenQL, in the format that its `print_platform_docs()` describes."""

import os
import re
from collections.abc import Sequence
from itertools import permutations
from unicodedata import normalize

from xquake.algorithms.device import Device, Instrument, Native, Pair
from xquake.frontends.platform.document import Value, parse_document
from xquake.frontends.platform.instructions import error_rate, read_instructions
from xquake.frontends.platform.resources import Wiring, read_resources
from xquake.support.limits import limits
from xquake.support.source import Source

_MOST_LISTED_PAIRS = 1_000_000


def read_openql(source: Source) -> Device:
    root = parse_document(source)
    settings = root.get("hardware_settings")
    size = settings.get("qubit_number").integer(1, limits().qubits)
    cycle_time = settings.get("cycle_time", 1).integer(1, 10**9)
    topology = root.get("topology", {})
    cores = topology.get("number_of_cores", 1)
    if size % cores.integer(1, size):
        raise cores.error(f"must divide the {size} qubits evenly")
    core_size = size // cores.integer(1, size)
    couplings, edges = _read_couplings(topology, size, core_size)
    natives = read_instructions(root, size, cycle_time)
    couplings = _usable(couplings, natives)
    wiring = Wiring(size, core_size, couplings, edges)
    instruments = read_resources(root.get("resources", {}), wiring)
    _warn_of_misspelled_tags(root.get("instructions"), instruments)
    return Device(device_name(source), range(size), couplings, cycle_time, natives, instruments)


def device_name(source: Source) -> str:
    """Make a symbol of the name of a file."""
    stem = os.path.splitext(os.path.basename(source.name))[0]
    return re.sub(r"\W", "_", stem, flags=re.ASCII) or "device"


def _warn_of_misspelled_tags(section: Value, instruments: Sequence[Instrument]) -> None:
    """An instruction of type "MW" would silently escape the instrument for "mw"."""
    wanted = {
        (key, value)
        for instrument in instruments
        for tags in (instrument.one_qubit_tags, instrument.two_qubit_tags)
        for key, values in tags.items()
        for value in values
    }
    for _, entry in section.members():
        for key, tag in entry.members():
            if isinstance(tag.data, str) and (key, tag.data) not in wanted:
                plain = normalize("NFKC", tag.data).strip(" .").lower()
                if (key, plain) in wanted:
                    tag.warn(f'is not exactly "{plain}", so no instrument is reserved for it')


def _read_couplings(
    topology: Value, size: int, core_size: int
) -> tuple[dict[Pair, float] | None, dict[int, Pair] | None]:
    """The couplings, and the pair for each id of an edge if the edges have ids."""
    connectivity = topology.get("connectivity", "specified" if "edges" in topology else "full")
    if connectivity.string() == "full":
        return _full_couplings(topology, size, core_size), None
    if connectivity.string() != "specified":
        raise connectivity.error('must be "specified" or "full"')
    couplings: dict[Pair, float] = {}
    ids: dict[int, Pair] = {}
    edges = topology.get("edges").elements()
    numbered = any("id" in edge for edge in edges)
    for edge in edges:
        pair = edge.get("src").integer(0, size - 1), edge.get("dst").integer(0, size - 1)
        if pair[0] == pair[1]:
            raise edge.error(f"couples qubit {pair[0]} to itself")
        couplings[pair] = error_rate(edge) or 0.0
        if numbered and ids.setdefault(edge.get("id").integer(0, 2**62), pair) is not pair:
            raise edge.get("id").error("is also that of an earlier edge")
    return couplings, ids if numbered else None


def _full_couplings(topology: Value, size: int, core_size: int) -> dict[Pair, float] | None:
    """Each core is fully coupled, and so are the first qubits of all cores."""
    linked = topology.get("comm_qubits_per_core", core_size).integer(1, core_size)
    if core_size in (size, linked):
        return None
    starts = range(0, size, core_size)
    cliques = [[*range(start, start + core_size)] for start in starts]
    cliques.append([start + offset for start in starts for offset in range(linked)])
    if sum(len(clique) ** 2 for clique in cliques) > _MOST_LISTED_PAIRS:
        raise topology.error(f"has more than {_MOST_LISTED_PAIRS:,} couplings")
    return {(a, b): 0.0 for clique in cliques for a, b in permutations(clique, 2)}


def _usable(
    couplings: dict[Pair, float] | None, natives: tuple[Native, ...]
) -> dict[Pair, float] | None:
    """Where CZ and CNOT are defined pair by pair, only those pairs count as coupled."""
    entanglers = [native for native in natives if native.gate in ("cx", "cz")]
    rates = {(n.qubits[0], n.qubits[1]): n.error_rate or 0.0 for n in entanglers if n.qubits}
    if not rates:
        return couplings
    if all(native.qubits for native in entanglers):
        listed = rates if couplings is None else couplings
        couplings = {pair: rate for pair, rate in listed.items() if pair in rates}
    return couplings and {pair: rate or rates.get(pair, 0.0) for pair, rate in couplings.items()}
