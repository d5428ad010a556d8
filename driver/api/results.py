"""The results of running a program. `SampleResult` and `State` have the methods of CUDA-Q's."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xquake.runtime.outcomes import Value, as_python, scalars_of
from xquake.support.diagnostics import count

GLOBAL_REGISTER = "__global__"
_BAR_WIDTH, _MOST_ROWS = 40, 32


class Outcomes:
    """The result of `execute`. `counts` maps each output to its number of shots.

    A list in an output becomes a tuple in `counts`. Printing the result shows a histogram.
    """

    def __init__(
        self,
        counts: Mapping[Value, int],
        names: Sequence[str] = (),
        labels: Sequence[str] | None = None,
    ) -> None:
        self.counts = dict(sorted(counts.items(), key=lambda item: scalars_of(item[0])))
        self.shots = sum(counts.values())
        self.names = tuple(names)
        """The source's name for the output, or for each of its members."""
        self._labels = labels

    def to_json(self) -> str:
        """Return the JSON of `xquake run --json`. An infinity or NaN is written as null."""
        rows = [{"value": value, "count": shots} for value, shots in self.counts.items()]
        text = json.dumps({"shots": self.shots, "outcomes": rows})
        return text.replace("-Infinity", "null").replace("Infinity", "null").replace("NaN", "null")

    def __str__(self) -> str:
        """A histogram of the most frequent outputs, under a line that says which bit is which."""
        frequent = {value for value, _ in Counter(self.counts).most_common(_MOST_ROWS)}
        rows = [(_shown(value), n) for value, n in self.counts.items() if value in frequent]
        width, most = max(len(text) for text, _ in rows), max(shots for _, shots in rows)
        digits = len(f"{most:,}")
        lines = [f"{count(self.shots, 'shot')}; {self._legend()}"]
        for text, shots in rows:
            bar = "█" * round(_BAR_WIDTH * shots / most)
            lines.append(f"{text:{width}}  {shots:{digits},}  {shots / self.shots:6.1%}  {bar}")
        if hidden := len(self.counts) - len(rows):
            shots = self.shots - sum(shots for _, shots in rows)
            lines.append(f"and {count(hidden, 'rarer output')} in {count(shots, 'shot')}")
        return "\n".join(line.rstrip() for line in lines)

    def __repr__(self) -> str:
        return f"Outcomes({self.counts!r})"

    def registers(self, value: Value) -> list[tuple[str, Value]]:
        """Split an output into (name, value) pairs, one for each register that the source names."""
        if isinstance(value, tuple) and len(value) == len(self.names):
            return list(zip(self.names, value))
        return [(self.names[0], value)] if len(self.names) == 1 else []

    def _legend(self) -> str:
        value = next(iter(self.counts))
        if parts := self.registers(value):
            return "left to right: " + " ".join(_span(*part) for part in parts)
        if self._labels:
            return "left to right, the measurements of " + " ".join(_abridged(self._labels))
        if list(self.counts) == [()]:
            return "the program has no output"
        return "the output" + ", first element on the left" * isinstance(value, tuple)


def _shown(value: Value, is_outermost: bool = True) -> str:
    if not isinstance(value, tuple):
        return str(int(value) if isinstance(value, bool) else value)
    if value and all(isinstance(member, bool) for member in value):
        return bitstring(value)
    text = " ".join(_shown(member, False) for member in value)
    return text if is_outermost and value else f"({text})"


def _span(name: str, value: Value) -> str:
    name = name if name.isprintable() else ascii(name)
    if not isinstance(value, tuple) or not value:
        return name
    return f"{name}[0]" + f"..{name}[{len(value) - 1}]" * (len(value) > 1)


def _abridged(labels: Sequence[str]) -> list[str]:
    """A long run of consecutive qubits as its first and last."""
    runs: list[list[str]] = []
    for label in labels:
        if not runs or int(label[1:]) != int(runs[-1][-1][1:]) + 1:
            runs.append([])
        runs[-1].append(label)
    return [" ".join(run) if len(run) < 6 else f"{run[0]}..{run[-1]}" for run in runs]


def bitstring(bits: Iterable[int]) -> str:
    return bytes(bits).translate(_DIGITS).decode()


_DIGITS = bytes.maketrans(b"\0\1", b"01")


class SampleResult(Mapping[str, int]):
    """The result of `sample`: a mapping from each bit string to its number of shots.

    The first bit is on the left. A method that takes `register_name` looks only at the bits of that
    register, which is one of `register_names`.
    """

    def __init__(
        self, counts: Mapping[str, int], registers: Mapping[str, Mapping[str, int]] | None = None
    ) -> None:
        self.counts = dict(sorted(counts.items()))
        self._registers = {GLOBAL_REGISTER: self.counts, **(registers or {})}

    def __getitem__(self, bits: str) -> int:
        return self.counts[bits]

    def __iter__(self) -> Iterator[str]:
        return iter(self.counts)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        return f"SampleResult({self.counts!r})"

    def __str__(self) -> str:
        return "{ " + "".join(f"{bits}:{shots} " for bits, shots in self.items()) + "}\n"

    def dump(self) -> None:
        print(self, end="")

    @property
    def register_names(self) -> list[str]:
        return list(self._registers)

    def get_register_counts(self, register_name: str) -> "SampleResult":
        return SampleResult(self._registers[register_name])

    def get_total_shots(self) -> int:
        return sum(self.values())

    def count(self, bitstring: str, register_name: str = GLOBAL_REGISTER) -> int:
        return self._registers[register_name].get(bitstring, 0)

    def probability(self, bitstring: str, register_name: str = GLOBAL_REGISTER) -> float:
        return self.count(bitstring, register_name) / self.get_total_shots()

    def most_probable(self, register_name: str = GLOBAL_REGISTER) -> str:
        counts = self._registers[register_name]
        return max(counts, key=counts.__getitem__)

    def expectation(self, register_name: str = GLOBAL_REGISTER) -> float:
        """Return the expectation value of Z on every bit: the mean parity, as +1 or -1."""
        counts = self._registers[register_name].items()
        return sum(-n if bits.count("1") % 2 else n for bits, n in counts) / self.get_total_shots()

    def get_marginal_counts(
        self, marginal_indices: Sequence[int], *, register_name: str = GLOBAL_REGISTER
    ) -> "SampleResult":
        """Count only the bits at these positions. They keep their order in the string."""
        counts: Counter[str] = Counter()
        for bits, shots in self._registers[register_name].items():
            counts["".join(bits[index] for index in sorted(marginal_indices))] += shots
        return SampleResult(counts)

    def get_sequential_data(self, register_name: str = GLOBAL_REGISTER) -> list[str]:
        """Return one bit string for each shot, in random order."""
        return shuffled(self._registers[register_name], 0)


def shuffled(counts: Mapping[Any, int], seed: int) -> list[Any]:
    """Expand counts into a separate value for each shot, in random order."""
    values = [as_python(value) for value, shots in counts.items() for _ in range(shots)]
    return [values[i] for i in np.random.default_rng(seed).permutation(len(values)).tolist()]


class State:
    """A state vector, as `get_state` returns it. `numpy.array(state)` gives the amplitudes.

    Qubit 0 is the least significant bit of an index, and the first character of a bit string.
    """

    def __init__(self, data: ArrayLike) -> None:
        self._vector: NDArray[np.complex128] = np.asarray(data, complex).ravel()

    @classmethod
    def from_data(cls, data: ArrayLike) -> "State":
        return cls(data)

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> NDArray[np.generic]:
        return np.array(self._vector, dtype) if copy else np.asarray(self._vector, dtype)

    def __len__(self) -> int:
        return len(self._vector)

    def __getitem__(self, index: int) -> complex:
        return complex(self._vector[index])

    def __str__(self) -> str:
        return "".join(f"({a.real:g},{a.imag:g})\n" for a in self._vector.tolist())

    def __repr__(self) -> str:
        return f"State({self._vector!r})"

    def dump(self) -> None:
        print(self, end="")

    def to_numpy(self) -> NDArray[np.complex128]:
        return self._vector

    def num_qubits(self) -> int:
        return len(self).bit_length() - 1

    def is_on_gpu(self) -> bool:
        return False

    def amplitude(self, bits: str | Sequence[int]) -> complex:
        """Return the amplitude of a basis state such as "01", whose first bit is qubit 0."""
        digits = [int(bit) for bit in bits]
        if len(digits) != self.num_qubits() or not set(digits) <= {0, 1}:
            raise ValueError(f"expected {count(self.num_qubits(), 'bit')}, not {bits!r}")
        return self[sum(digit << qubit for qubit, digit in enumerate(digits))]

    def amplitudes(self, states: Iterable[str | Sequence[int]]) -> list[complex]:
        return [self.amplitude(bits) for bits in states]

    def overlap(self, other: ArrayLike) -> float:
        """Return the magnitude of the inner product with another state."""
        return float(abs(np.vdot(self._vector, np.asarray(other))))
