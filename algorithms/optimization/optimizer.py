"""Run the steps of -O2 and -O3, in order, on one straight-line segment."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum

from xquake.algorithms.angles import is_moderate
from xquake.algorithms.cancellation import cancel_commuting, with_one_phase
from xquake.algorithms.gates import entry_of
from xquake.algorithms.instruction import Instruction, renumbered
from xquake.algorithms.optimization.network import Network, circuit_of, network_of
from xquake.algorithms.optimization.resynthesis import Resynthesizer
from xquake.algorithms.optimization.rotations import merge_rotations
from xquake.algorithms.optimization.windows import layers, windows
from xquake.algorithms.synthesis.basis import COMMON_GATES, Basis, basis_of
from xquake.algorithms.synthesis.blocks import fuse_one_qubit_runs, resynthesize_pairs
from xquake.algorithms.synthesis.cost import counts_of
from xquake.algorithms.synthesis.decomposition import Pairs, can_be_opened, coupled_pairs, decompose

_WINDOW_OPERANDS = 16_000
_WINDOW_QUBITS = 512


class Effort(Enum):
    QUICK = "quick"
    THOROUGH = "thorough"
    FEWEST_T = "fewest T gates, whatever that costs in others"


def open_basis(circuit: Iterable[Instruction]) -> Basis:
    """Return the gates to use if the user gives no basis: common ones and the circuit's own."""
    return basis_of({*COMMON_GATES, *(entry.name for entry in map(entry_of, circuit) if entry)})


def optimize(
    circuit: Sequence[Instruction],
    basis: Basis | None,
    effort: Effort,
    steps_per_gate: int,
    *,
    keep_phase: bool = True,
    coupled: bool = False,
) -> list[Instruction]:
    """Return an equal circuit in `basis` that ranks no worse. Without a basis no count rises.

    The search may spend `steps_per_gate` for each entangling gate. Gates on more than two qubits
    are only cancelled, and measurements, resets and barriers keep their order.
    """
    gates = basis or open_basis(circuit)
    pairs = coupled_pairs(circuit) if coupled else None
    result: list[Instruction] = []
    cancelled = cancel_commuting(circuit, gates.names, keep_phase)
    for level, layer in enumerate(layers(cancelled, lambda gate: _is_workable(gate, gates))):
        if level % 2 or len(layer) < 2:
            result += layer
            continue
        for start, stop, numbers in windows(layer, _WINDOW_OPERANDS, _WINDOW_QUBITS):
            local = pairs and {
                (numbers[a], numbers[b]) for a, b in pairs if a in numbers and b in numbers
            }
            window = _Window(len(numbers), gates, keep_phase, local)
            old = layer[start:stop]
            better = window.best(renumbered(old, numbers), effort, steps_per_gate, not basis)
            result += old if better is None else renumbered(better, list(numbers))
    return with_one_phase(result, keep_phase)


def _is_workable(gate: Instruction, basis: Basis) -> bool:
    is_small = len(gate.controls) + len(gate.targets) <= 2 and gate.payload is None
    if not is_small or entry_of(gate) is None:
        return False
    return not gate.angles or (all(map(is_moderate, gate.angles)) and can_be_opened(gate, basis))


class _Window:
    """Works on a unitary circuit of gates on one or two of the qubits 0 to `width` - 1."""

    def __init__(self, width: int, basis: Basis, keep_phase: bool, pairs: Pairs | None) -> None:
        self._width = width
        self._basis = basis
        self._keep_phase = keep_phase
        self._pairs = pairs
        self._working = basis_of(COMMON_GATES)

    def best(
        self, circuit: list[Instruction], effort: Effort, steps_per_gate: int, is_strict: bool
    ) -> list[Instruction] | None:
        """The best circuit found, if it is better. With `is_strict`, no count of it is higher."""
        best = None
        first = least = counts_of(circuit)
        for candidate in self._candidates(circuit, effort, steps_per_gate * first.entangling):
            counts = counts_of(candidate)
            is_allowed = effort is Effort.FEWEST_T or (
                counts.is_within(first) if is_strict else counts.entangling <= first.entangling
            )
            if is_allowed and counts.rank(self._basis) < least.rank(self._basis):
                best, least = candidate, counts
        return best

    def _candidates(
        self, circuit: list[Instruction], effort: Effort, steps: int
    ) -> Iterator[list[Instruction]]:
        yield self._polished(circuit)
        gates = self._lowered(circuit)
        if not self._basis.is_discrete:
            gates = resynthesize_pairs(gates, self._working, self._keep_phase, self._pairs)
            gates = self._lowered(gates)
        network = self._network(gates)
        if not network.num_links:
            yield self._finished(network)
            return
        search = Resynthesizer(self._pairs)
        most_links = network.num_links
        if effort is Effort.QUICK:
            yield self._finished(search.quickly(network, steps))
            return
        if effort is Effort.FEWEST_T:
            # Merging the rotations may have left the search for fewer T gates nothing to find.
            yield self._finished(network)
            most_links = 1 << 30
        else:
            yield (improved := self._finished(search.thoroughly(network, steps * 2 // 3)))
            network = self._network(self._lowered(improved))
        if not self._basis.is_discrete:
            yield self._finished(search.thoroughly(network, steps // 3))
        elif fewer := search.with_fewer_t(network, steps // 2, most_links):
            network = self._network(circuit_of(fewer, self._keep_phase, self._pairs))
            yield self._finished(search.thoroughly(network, steps // 4))

    def _network(self, gates: Sequence[Instruction]) -> Network:
        return network_of(merge_rotations(gates, self._keep_phase), self._width)

    def _lowered(self, circuit: Sequence[Instruction]) -> list[Instruction]:
        return list(decompose(circuit, self._working, self._keep_phase))

    def _finished(self, network: Network) -> list[Instruction]:
        gates = circuit_of(network, self._keep_phase, self._pairs)
        return self._polished(list(decompose(gates, self._basis, self._keep_phase)))

    def _polished(self, circuit: Sequence[Instruction]) -> list[Instruction]:
        basis, keep_phase = self._basis, self._keep_phase
        gates = resynthesize_pairs(circuit, basis, keep_phase, self._pairs)
        gates = fuse_one_qubit_runs(with_one_phase(gates, keep_phase), basis, keep_phase)
        cancelled = cancel_commuting(with_one_phase(gates, keep_phase), basis.names, keep_phase)
        if len(cancelled) < len(gates):
            cancelled = fuse_one_qubit_runs(cancelled, basis, keep_phase)
        return cancelled
