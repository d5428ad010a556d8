"""Define the names that kernels use, as ordinary Python sees them. Nothing here needs xDSL."""

import linecache
import numbers
import sys
from collections import UserDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, FunctionType
from typing import Any, NoReturn, TypeVar, overload

from xquake.support.diagnostics import CompileError
from xquake.support.limits import DATA_TOLERANCE, limits
from xquake.support.source import Location

_Target = TypeVar("_Target")
_ATTRIBUTES = "__xquake_attributes__"

_Matrices = dict[str, tuple[complex, ...]]


class _Registry(UserDict[str, tuple[complex, ...]]):
    """The table of the process, or in a thread that is importing a source file, that file's own."""

    def __init__(self) -> None:
        self._shared: _Matrices = {}
        self._own: ContextVar[_Matrices] = ContextVar("operations")

    @property
    def data(self) -> _Matrices:  # type: ignore[override]
        return self._own.get(self._shared)

    def __iter__(self) -> Iterator[str]:
        """Another thread may register an operation while this one lists them."""
        return iter(list(self.data))

    @contextmanager
    def kept_apart(self) -> Iterator[None]:
        """What this thread registers from here on is its own, and is dropped at the end."""
        token = self._own.set(dict(self.data))
        try:
            yield
        finally:
            self._own.reset(token)


OPERATIONS = _Registry()
"""The matrix of each registered operation, row by row."""


class Definition:
    """A Python function that is a kernel, with the text and names around it when it was defined."""

    def __init__(self, function: Any, outer_names: Mapping[str, Any]) -> None:
        if not isinstance(function, FunctionType) or function.__name__ == "<lambda>":
            raise _host_error("only a function that is defined with 'def' can be a kernel")
        self.function = function
        self.name = function.__name__
        self.outer_names = outer_names
        """Where annotations that are strings find the locals of an enclosing function."""
        linecache.checkcache(function.__code__.co_filename)
        self.lines = linecache.getlines(function.__code__.co_filename, function.__globals__)


def _only_in_kernels(name: str) -> NoReturn:
    raise _host_error(f"'{name}' can be used only inside a kernel", "decorate with @kernel")


def _host_error(message: str, hint: str | None = None) -> CompileError:
    """An error at the nearest line of the user's code on the stack."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("xquake."):
        frame = frame.f_back
    location = frame and Location(frame.f_code.co_filename, frame.f_lineno)
    return CompileError(message, location, hint)


class qubit:
    """One qubit. `qubit()` allocates one in |0>, and `~q` is a control that fires on |0>."""

    def __init__(self) -> None:
        _only_in_kernels("qubit")

    def __invert__(self) -> "qubit":
        _only_in_kernels("qubit")


class qview:
    """Qubits that belong to someone else: the type of a parameter, or of a slice."""

    def __init__(self) -> None:
        _only_in_kernels("qview")

    def size(self) -> int:
        _only_in_kernels("size")

    def front(self, count: int | None = None) -> Any:
        """The first qubit, or the first `count` of them."""
        _only_in_kernels("front")

    def back(self, count: int | None = None) -> Any:
        """The last qubit, or the last `count` of them."""
        _only_in_kernels("back")

    def slice(self, start: int, count: int) -> "qview":
        _only_in_kernels("slice")

    def __len__(self) -> int:
        _only_in_kernels("len")

    def __iter__(self) -> Iterator[qubit]:
        _only_in_kernels("qview")

    @overload
    def __getitem__(self, index: int) -> qubit: ...
    @overload
    def __getitem__(self, index: Any) -> "qview": ...
    def __getitem__(self, index: Any) -> "qubit | qview":
        _only_in_kernels("qview")


class qvector(qview):
    """Allocates a number of qubits in |0>, or in the state with the given amplitudes.

    Qubit 0 is the least significant bit of an amplitude's index.
    """

    def __init__(self, size_or_amplitudes: int | Sequence[complex], /) -> None:
        _only_in_kernels("qvector")


class pauli_word(str):
    """A string of the letters I, X, Y and Z."""

    __slots__ = ()


class measure_handle:
    """The outcome of a measurement. In a kernel it is a bool."""


def adjoint(kernel: Callable[..., None], /, *arguments: Any) -> None:
    """Undo what `kernel(*arguments)` does to its qubits."""
    _only_in_kernels("adjoint")


def control(kernel: Callable[..., None], /, *controls_then_arguments: Any) -> None:
    """Call `kernel` under one or more controls."""
    _only_in_kernels("control")


def compute_action(compute: Callable[[], None], action: Callable[[], None], /) -> None:
    """Call `compute`, then `action`, then the adjoint of `compute`."""
    _only_in_kernels("compute_action")


def to_bools(outcomes: Sequence[Any], /) -> list[bool]:
    """Give measurement outcomes as a new list of bools."""
    return [bool(outcome) for outcome in outcomes]


def to_integer(bits: Sequence[Any], /) -> int:
    """Give the number that has these bits, least significant first."""
    return sum(bool(bit) << place for place, bit in enumerate(bits))


def amplitudes(values: Sequence[complex], /) -> list[complex]:
    """Give numbers as a list of complex amplitudes."""
    return [complex(value) for value in values]


def likely(condition: Any, probability: float = 0.9, /) -> bool:
    """Give `condition`, and tell the compiler how often an `if` or `while` finds it true."""
    return bool(condition)


def register_operation(operation_name: str, unitary: Any) -> None:
    """Make a unitary matrix a gate that kernels call by name, also with `.ctrl` and `.adj`.

    The matrix is square or flat, row by row. The first target is the most significant bit.
    """
    if not isinstance(operation_name, str) or not operation_name.isidentifier():
        raise _host_error(f"the name of an operation must be an identifier, not {operation_name!r}")
    try:
        OPERATIONS[operation_name] = flat_unitary(operation_name, unitary)
    except ValueError as error:
        raise _host_error(str(error)) from None


def flat_unitary(name: str, unitary: Any) -> tuple[complex, ...]:
    """List the entries of a matrix. Raise `ValueError` unless it is a unitary on qubits."""
    import numpy

    subject = f"the matrix of '{name}'"
    try:
        entries = numpy.array(unitary, dtype=complex).flatten()
    except (TypeError, ValueError):
        raise ValueError(f"{subject} must be an array of numbers") from None
    size = 1 << (len(entries).bit_length() // 2)
    if size < 2 or len(entries) != size * size:
        raise ValueError(f"{subject} has {len(entries):,} entries, but n qubits need 4**n")
    matrix = entries.reshape(size, size)
    if not numpy.abs(matrix @ matrix.conj().T - numpy.eye(size)).max() <= DATA_TOLERANCE:
        raise ValueError(f"{subject} is not unitary, to within {DATA_TOLERANCE}")
    return tuple(map(complex, entries))


def attribute(name: str, /, *arguments: bool | float | str) -> Callable[[_Target], _Target]:
    """Decorate a kernel or a dataclass, so that its QIR gets `!quantum.<name>` metadata."""
    if not isinstance(name, str) or not name:
        raise _host_error("an attribute needs a name", 'write @attribute("My.Name", ...)')
    for argument in arguments:
        if not isinstance(argument, str | numbers.Real):
            raise _host_error(f"an attribute holds numbers, bools and strings, not {argument!r}")
        if isinstance(argument, int) and not -(2**63) <= argument < 2**63:
            raise _host_error(f"{argument} does not fit in 64 bits")

    def decorate(target: _Target) -> _Target:
        definition = definition_of(target)
        owner = definition.function if definition else target
        if name in attributes_of(owner):
            raise _host_error(f"the attribute '{name}' is given twice")
        setattr(owner, _ATTRIBUTES, {name: arguments, **attributes_of(owner)})
        return target

    return decorate


def attributes_of(owner: object) -> dict[str, tuple[Any, ...]]:
    """Give the attributes of a function or class, in the order of their decorators."""
    return dict(vars(owner).get(_ATTRIBUTES, {}))


def is_from(package: str, thing: object) -> bool:
    """Whether `thing` is an instance of a class of `package`, which need not be installed."""
    return any(str(cls.__module__).partition(".")[0] == package for cls in type(thing).__mro__)


def plain_value(thing: Any) -> Any:
    """Convert a numpy value, a Pauli word, a state or a range to a built-in; leave the rest."""
    if is_from("numpy", thing) and hasattr(thing, "tolist"):
        return thing.tolist()
    if is_from("cudaq", thing) and type(thing).__name__ == "pauli_word":
        return str(thing)
    if type(thing).__name__ == "State" and (is_from("cudaq", thing) or is_from("xquake", thing)):
        import numpy

        return numpy.array(thing).tolist()
    if isinstance(thing, range) and len(thing[: limits().gates + 1]) <= limits().gates:
        return list(thing)
    if isinstance(thing, str) and type(thing) is not str:
        return "".join(thing)  # str() of a member of an enum is its name.
    kind = next((kind for kind in (bool, int, float, complex) if isinstance(thing, kind)), None)
    return kind(thing) if kind and type(thing) is not kind else thing


def definition_of(thing: object) -> Definition | None:
    """Find the Python function behind a kernel of xquake or of CUDA-Q."""
    if isinstance(thing, Definition):
        return thing
    if is_from("cudaq", thing) and (function := getattr(thing, "kernelFunction", None)):
        return Definition(function, getattr(getattr(thing, "defFrame", None), "f_locals", {}))
    return None
