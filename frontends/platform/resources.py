"""Read the resources of an OpenQL platform, as its `print_resources()` describes them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from xquake.algorithms.device import Instrument, Pair, Sharing
from xquake.frontends.platform.document import Value
from xquake.support.diagnostics import did_you_mean

_MICROWAVE, _FLUX, _READOUT = ({"type": (kind,)} for kind in ("mw", "flux", "readout"))
_SECTIONS = (
    *("predicate", "predicate_1q", "predicate_2q", "predicate_nq"),
    *("function", "allow_overlap", "instruments"),
)
_CONNECTIONS = (
    *("name", "qubit", "edge", "1q_qubit", "2q_qubit0", "2q_qubit1"),
    *("nq_qubit0", "nq_qubit1", "nq_qubitn"),
)


class Wiring(NamedTuple):
    """The qubits and edges that the resources refer to."""

    size: int
    core_size: int
    couplings: Mapping[Pair, float] | None
    edges: Mapping[int, Pair] | None
    """By their ids. Without ids, an edge is known as src * size + dst."""

    def qubits(self, listed: Value) -> tuple[int, ...]:
        return tuple(qubit.integer(0, self.size - 1) for qubit in listed.elements())

    def pairs(self, listed: Value) -> tuple[Pair, ...]:
        return tuple(self.edge(edge.integer(0, 2**62), edge) for edge in listed.elements())

    def edge(self, number: int, where: Value) -> Pair:
        if self.edges is None and number < self.size**2:
            return divmod(number, self.size)
        if self.edges is None or number not in self.edges:
            raise where.error(f"refers to edge {number}, which the topology does not have")
        return self.edges[number]


def read_resources(section: Value, wiring: Wiring) -> tuple[Instrument, ...]:
    if "resources" in section:
        entries = section.get("resources").members()
        found = [(name, e.get("type").string(), e.get("config", {}), e) for name, e in entries]
    else:
        found = [(name, name, entry, entry) for name, entry in section.members()]
    instruments: list[Instrument] = []
    for name, kind, config, entry in found:
        kind = kind.removeprefix("arch.cc_light.")
        if kind not in _READERS:
            hint = did_you_mean(kind, _READERS) or f"the types are {', '.join(_READERS)}"
            raise entry.error(f"is of the unknown type of resource '{kind}'", hint)
        instruments += _READERS[kind](name.encode(errors="replace").decode(), config, wiring)
    return tuple(instruments)


def _connection_map(config: Value) -> Iterator[tuple[int, Value]]:
    for key, listed in config.get("connection_map").members():
        if not (key.isascii() and key.isdigit() and len(key) < 19):
            raise listed.error("must have a number as its key")
        yield int(key), listed


def _by_qubits(tags: Mapping[str, tuple[str, ...]], *function: str) -> "_Reader":
    def read(name: str, config: Value, wiring: Wiring) -> Iterator[Instrument]:
        for number, listed in _connection_map(config):
            operands = (wiring.qubits(listed),) * 3
            yield Instrument(f"{name}.{number}", Sharing.ALIGNED, function, tags, tags, *operands)

    return read


def _detuned_qubits(name: str, config: Value, wiring: Wiring) -> Iterator[Instrument]:
    detuning: dict[int, list[Pair]] = defaultdict(list)
    for number, listed in _connection_map(config):
        for qubit in wiring.qubits(listed):
            detuning[qubit].append(wiring.edge(number, listed))
    for qubit, pairs in sorted(detuning.items()):
        header = f"{name}.{qubit}", Sharing.OVERLAPPING, ("type",)
        yield Instrument(*header, _MICROWAVE, _FLUX, (qubit,), couplings=tuple(pairs))


def _edges(name: str, config: Value, wiring: Wiring) -> Iterator[Instrument]:
    """An instrument for each two edges that exclude each other, with their reverses if it can."""
    conflicts = {
        frozenset((wiring.edge(number, listed), other)): None
        for number, listed in _connection_map(config)
        for other in wiring.pairs(listed)
    }

    def exclude(a: Pair, b: Pair) -> bool:
        return frozenset((a, b)) in conflicts or not set(a).isdisjoint(b)

    covered: set[frozenset[Pair]] = set()
    groups = []
    for conflict in conflicts:
        if conflict not in covered:
            group = sorted(conflict)
            for reverse in [(second, first) for first, second in group]:
                if reverse not in group and all(exclude(reverse, pair) for pair in group):
                    group.append(reverse)
            covered.update(frozenset((a, b)) for a in group for b in group)
            groups.append(tuple(group))
    for number, pairs in enumerate(groups):
        yield Instrument(f"{name}.{number}", Sharing.EXCLUSIVE, (), {}, _FLUX, couplings=pairs)


def _general(name: str, config: Value, wiring: Wiring) -> Iterator[Instrument]:
    _require_known(config, _SECTIONS)
    function = config.get("function", [])
    if function.data == "exclusive":
        sharing, keys = Sharing.EXCLUSIVE, []
    else:
        overlaps = config.get("allow_overlap", False).boolean()
        sharing = Sharing.OVERLAPPING if overlaps else Sharing.ALIGNED
        keys = [key.string() for key in function.elements()]
    tags = _predicate(config, "predicate_1q"), _predicate(config, "predicate_2q")
    for number, entry in enumerate(config.get("instruments").elements()):
        _require_known(entry, _CONNECTIONS)
        common = wiring.qubits(entry.get("qubit", []))
        alone, first, second = (
            common + wiring.qubits(entry.get(key, []))
            for key in ("1q_qubit", "2q_qubit0", "2q_qubit1")
        )
        label = entry.get("name", f"{name}.{number}").string()
        pairs = wiring.pairs(entry.get("edge", []))
        yield Instrument(label, sharing, tuple(keys), *tags, alone, first, second, pairs)


def _channels(name: str, config: Value, wiring: Wiring) -> Iterator[Instrument]:
    """Stricter than the resource: one instruction at a time uses a channel, however many exist."""
    everywhere = (tuple(range(wiring.size)),) * 3
    if "count" in config:
        tags = {"type": ("extern",)}
        yield Instrument(name, Sharing.EXCLUSIVE, (), tags, tags, *everywhere)
        return
    alone, paired = _predicate(config, "predicate_1q"), _predicate(config, "predicate_2q")
    if not config.get("inter_core_required", True).boolean():
        yield Instrument(name, Sharing.EXCLUSIVE, (), alone, paired, *everywhere)
    elif wiring.couplings is not None:
        size = wiring.core_size
        across = tuple((a, b) for a, b in wiring.couplings if a // size != b // size)
        yield Instrument(name, Sharing.EXCLUSIVE, (), {}, paired, couplings=across)
    elif wiring.core_size < wiring.size:
        yield Instrument(name, Sharing.EXCLUSIVE, (), {}, paired, (), everywhere[0])


def _predicate(config: Value, specific: str) -> dict[str, tuple[str, ...]]:
    """An instruction must match both the common predicate and the one for its size."""
    wanted: dict[str, tuple[str, ...]] = {}
    for section in ("predicate", specific):
        for key, listed in config.get(section, {}).members():
            if not key.isprintable():
                raise listed.error("is not a key that an instruction can have")
            values = tuple(value.string() for value in listed.one_or_many())
            wanted[key] = tuple(value for value in values if value in wanted.get(key, values))
    return wanted


def _require_known(section: Value, keys: tuple[str, ...]) -> None:
    for key, member in section.members():
        if key not in keys:
            raise member.error("is not a known key", did_you_mean(key, keys))


_Reader = Callable[[str, Value, Wiring], Iterable[Instrument]]
_READERS: dict[str, _Reader] = {
    # A qubit never runs two instructions at once, whether or not the file says so.
    **dict.fromkeys(("Qubit", "qubits"), lambda *_: ()),
    "Instrument": _general,
    "qwgs": _by_qubits(_MICROWAVE, "cc_light_instr"),
    "meas_units": _by_qubits(_READOUT),
    "edges": _edges,
    "detuned_qubits": _detuned_qubits,
    "InterCoreChannel": _channels,
    "channels": _channels,
}
