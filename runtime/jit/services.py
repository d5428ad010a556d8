"""Implement in Python the functions of the runtime that programs seldom call."""

import ctypes
import math
import operator
import re
import struct
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xquake.lowering.qir.listing import QIS, RT
from xquake.runtime.jit.native import FAULTS, HEADER_BYTES, MOST_MEMBERS, Control
from xquake.runtime.jit.operations import FIRST_QUBIT, PAULI_LETTERS

_FIRST_OBJECT = 1 << 58
_MOST_BITS = 1 << 24
_DOUBLE, _WORD = struct.Struct("d"), struct.Struct("q")


class ProgramError(Exception):
    """The running program did something wrong. `site` is the number of the statement, if known."""

    def __init__(self, message: str, site: int | None = None, hint: str | None = None) -> None:
        self.message, self.site, self.hint = message, site, hint


class _Callable:
    def __init__(self, table: int, counters: int, capture: int) -> None:
        self.table, self.counters, self.capture = table, counters, capture
        self.adjoint, self.levels = False, 0


def _words(address: int, count: int) -> tuple[int, ...]:
    if not address:
        raise ProgramError(FAULTS["null"])
    return struct.unpack(f"{count}q", ctypes.string_at(address, 8 * count))


class Host:
    """Holds the objects and the memory that the services use during one call of the program."""

    def __init__(self, control: Control, allocate: Callable[[int, int], int]) -> None:
        self.control, self._allocate = control, allocate
        self.objects: list[Any] = []
        self.random = np.random.default_rng(0)
        self.printed = ""

    def call(self, service: "Service") -> int:
        """Call a service on the words in `Control.arguments`, and give its result as a word."""
        arguments = map(self._decode, service.signature[1:], self.control.arguments)
        try:
            result = service.function(self, *arguments)
        except (ArithmeticError, ValueError) as error:
            raise ProgramError(f"the runtime cannot compute this: {error}") from None
        kind = service.signature[0]
        if kind == "d":
            return int(np.float64(result).view(np.int64))
        if kind in _OBJECTS:
            self.objects.append(result)
            return _FIRST_OBJECT + len(self.objects) - 1
        return int(result or 0)

    def _decode(self, kind: str, word: int) -> Any:
        if kind == "d":
            return as_double(word)
        return self.object(kind, word) if kind in _OBJECTS else word

    def object(self, kind: str, handle: int) -> Any:
        type, noun = _OBJECTS[kind]
        index = handle - _FIRST_OBJECT
        if not 0 <= index < len(self.objects) or not isinstance(self.objects[index], type):
            raise ProgramError(f"the runtime is given a pointer that is not {noun}")
        return self.objects[index]

    def block(self, data: bytes, stride: int = 1) -> int:
        """Allocate an array or tuple that holds `data`, and return its address."""
        if not (address := self._allocate(stride, len(data) // max(stride, 1))):
            raise ProgramError(FAULTS["heap"].format(len(data)))
        ctypes.memmove(address, data, len(data))
        return address

    def content(self, address: int) -> tuple[bytes, int]:
        """Return the bytes of an array or tuple, and the size of an element."""
        *_, length, stride = _words(address and address - HEADER_BYTES, 4)
        return ctypes.string_at(address, length * stride), stride if length else 8

    def copy(self, address: int, _force: int = 1) -> int:
        return address and self.block(*self.content(address))

    def concatenate(self, first: int, second: int) -> int:
        (head, stride), (tail, other) = self.content(first), self.content(second)
        return self.block(head + tail, stride if head else other)

    def slice(self, array: int, start: int, step: int, last: int) -> int:
        data, stride = self.content(array)
        indices, length = range(start, last + (1 if step > 0 else -1), step), len(data) // stride
        for index in (indices[0], indices[-1]) if indices else ():
            if not 0 <= index < length:
                raise ProgramError(FAULTS["index"].format(index, length))
        return self.block(b"".join(data[i * stride : (i + 1) * stride] for i in indices), stride)

    def resolve(self, callable: _Callable, arguments: int, results: int) -> int:
        """Return the function behind a callable, and put its arguments in `Control.arguments`."""
        # Each further control wraps the arguments in a tuple of controls and the inner tuple.
        for _ in range(callable.levels - 1):
            controls, inner = _words(arguments, 2)
            arguments = self.copy(inner)
            merged = self.concatenate(controls, _words(inner, 1)[0])
            ctypes.c_int64.from_address(arguments).value = merged
        index = callable.adjoint + 2 * bool(callable.levels)
        if not (function := _words(callable.table, 4)[index]):
            missing = ("body", "adjoint", "controlled form", "controlled adjoint")[index]
            raise ProgramError(f"this callable has no {missing}")
        self.control.arguments[:3] = callable.capture, arguments, results
        return function

    def resolve_counter(self, callable: _Callable, change: int, index: int) -> int:
        self.control.arguments[:2] = callable.capture, change
        return callable.counters and _words(callable.counters, 2)[index]

    def allocate_results(self, count: int, address: int, error: int) -> None:
        first = self.control.results
        self.control.results += count
        ctypes.memmove(address, struct.pack(f"{count}q", *range(first, first + count)), 8 * count)
        if error:
            ctypes.memset(error, 0, 1)

    def create_state(self, address: int, size: int, element: str) -> int:
        """A state of CUDA-Q is an array here, of the real and imaginary part of each amplitude."""
        if not (address and 0 < size <= MOST_MEMBERS // 2) or size & (size - 1):
            limit = f"a power of two up to {MOST_MEMBERS // 2:,}"
            raise ProgramError(f"a state has {size:,} amplitudes, but must have {limit}")
        data = ctypes.string_at(address, size * np.dtype(element).itemsize)
        return self.block(np.frombuffer(data, element).astype(complex).tobytes(), 8)

    def qubits_of_state(self, state: int) -> int:
        return (len(self.content(state)[0]) // 16).bit_length() - 1

    def fail(self, message: str) -> None:
        raise ProgramError(message)

    def print(self, _file: int, template: int, *words: int) -> int:
        """Stand in for the `dprintf` by which QIR for NVQIR says why it is about to trap."""
        pending = iter(words)

        def fill(found: re.Match[str]) -> str:
            return text_at(next(pending, 0)) if found[0] == "%s" else str(next(pending, 0))

        self.printed = re.sub("%s|%lld", fill, text_at(template)).removeprefix("error: ").strip()
        return 0


_OBJECTS: dict[str, tuple[type, str]] = {
    "s": (str, "a string"),
    "n": (int, "a big integer"),
    "c": (_Callable, "a callable"),
}


class Service(NamedTuple):
    signature: str
    """As in `functions`, with `s`, `n` and `c` for strings, big integers and callables."""
    function: Callable[..., Any]
    jumps: bool = False
    """Whether the result is a function, which the machine code then calls unless it is null."""


def as_double(word: int) -> float:
    number: float = _DOUBLE.unpack(_WORD.pack(word))[0]
    return number


def text_at(address: int) -> str:
    return ctypes.string_at(address).decode(errors="replace") if address else ""


def _pure(signature: str, function: Callable[..., Any]) -> Service:
    return Service(signature, lambda _, *arguments: function(*arguments))


def _real(function: Callable[..., Any], arity: int = 1) -> Service:
    """numpy gives NaN and infinity where `math` raises."""
    return _pure("d" + "d" * arity, np.errstate(all="ignore")(function))


def _bytes_of(number: int) -> bytes:
    return number.to_bytes((number + (number < 0)).bit_length() // 8 + 1, "little", signed=True)


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _bounded(bits: int, compute: Callable[[], int]) -> int:
    if bits > _MOST_BITS:
        raise OverflowError(f"the result has more than {_MOST_BITS:,} bits")
    return compute()


_SLICE = Service("pppi", lambda host, array, range, _: host.slice(array, *_words(range, 3)))
_RUNTIME = {
    "array_copy": Service("ppi", Host.copy),
    "tuple_copy": Service("ppi", Host.copy),
    "array_concatenate": Service("ppp", Host.concatenate),
    "array_slice": Service("ppiiii", lambda host, array, _, *range: host.slice(array, *range)),
    "array_slice_1d": Service("ppiii", Host.slice),
    "result_array_allocate": Service("vipp", Host.allocate_results),
    "fail": Service("vs", Host.fail),
    "callable_create": _pure("cppp", _Callable),
    "callable_copy": _pure("cci", lambda original, _force: copy(original)),
    "callable_make_adjoint": _pure("vc", lambda c: setattr(c, "adjoint", not c.adjoint)),
    "callable_make_controlled": _pure("vc", lambda c: setattr(c, "levels", c.levels + 1)),
    "callable_invoke": Service("vcpp", Host.resolve, True),
    "capture_update_reference_count": Service("vci", lambda h, *a: h.resolve_counter(*a, 0), True),
    "capture_update_alias_count": Service("vci", lambda h, *a: h.resolve_counter(*a, 1), True),
    "string_create": _pure("sp", text_at),
    "string_get_data": Service("ps", lambda host, text: host.block(text.encode() + b"\0")),
    "string_get_length": _pure("is", lambda text: len(text.encode())),
    "string_concatenate": _pure("sss", operator.add),
    "string_equal": _pure("iss", operator.eq),
    "int_to_string": _pure("si", str),
    "double_to_string": _pure("sd", str),
    "bigint_to_string": _pure("sn", str),
    "bool_to_string": _pure("si", lambda bit: "true" if bit & 1 else "false"),
    "pauli_to_string": _pure("si", lambda pauli: "Pauli" + PAULI_LETTERS[pauli & 3]),
    "qubit_to_string": _pure("sp", lambda qubit: str(qubit % FIRST_QUBIT)),
    "result_to_string": _pure("sr", lambda bit: "One" if bit else "Zero"),
    "bigint_create_i64": _pure("ni", int),
    "bigint_create_array": _pure(
        "nip",
        lambda size, data: int.from_bytes(ctypes.string_at(data, size), "little", signed=True),
    ),
    "bigint_get_data": Service("pn", lambda host, number: host.block(_bytes_of(number))),
    "bigint_get_length": _pure("in", lambda number: len(_bytes_of(number))),
    "bigint_negate": _pure("nn", operator.neg),
    "bigint_bitnot": _pure("nn", operator.invert),
    "bigint_add": _pure("nnn", operator.add),
    "bigint_subtract": _pure("nnn", operator.sub),
    "bigint_multiply": _pure("nnn", operator.mul),
    "bigint_divide": _pure("nnn", _quotient),
    "bigint_modulus": _pure("nnn", lambda a, b: a - b * _quotient(a, b)),
    "bigint_bitand": _pure("nnn", operator.and_),
    "bigint_bitor": _pure("nnn", operator.or_),
    "bigint_bitxor": _pure("nnn", operator.xor),
    "bigint_power": _pure("nni", lambda a, n: _bounded(a.bit_length() * n, lambda: a**n)),
    "bigint_shiftleft": _pure("nni", lambda a, n: _bounded(n, lambda: a << n)),
    "bigint_shiftright": _pure("nni", operator.rshift),
    "bigint_equal": _pure("inn", operator.eq),
    "bigint_greater": _pure("inn", operator.gt),
    "bigint_greater_eq": _pure("inn", operator.ge),
}
_ELEMENTARY = "sin cos tan sinh cosh tanh arcsin arccos arctan sqrt log"
_INSTRUCTIONS = {
    **{name: _real(getattr(np, name)) for name in _ELEMENTARY.split()},
    "arctan2": _real(np.arctan2, 2),
    "ieeeremainder": _pure("ddd", math.remainder),
    "nan": _pure("d", lambda: math.nan),
    "infinity": _pure("d", lambda: math.inf),
    "isnan": _pure("id", math.isnan),
    "isinf": _pure("id", lambda x: x == math.inf),
    "isnegativeinfinity": _pure("id", lambda x: x == -math.inf),
    "drawrandomint": Service("iii", lambda h, a, b: h.random.integers(a, b, endpoint=True)),
    "drawrandomdouble": Service("ddd", lambda h, a, b: h.random.uniform(a, b)),
}
_AMPLITUDES = {"f32": "f4", "f64": "f8", "complex_f32": "c8", "complex_f64": "c16"}
SERVICES: dict[str, Service] = {
    **{RT + name: service for name, service in _RUNTIME.items()},
    **{f"{QIS}{name}__body": service for name, service in _INSTRUCTIONS.items()},
    QIS + "trap": Service("vi", lambda h, code: h.fail(h.printed or f"{FAULTS['trap']} ({code})")),
    "quantum__rt__array_slice_1d": _SLICE,
    "quantum__rt__range_to_string": _pure("sp", lambda r: "..".join(map(str, _words(r, 3)))),
    **{
        f"__nvqpp_cudaq_state_createFromData_{name}": Service(
            "ppi", partial(Host.create_state, element=element)
        )
        for name, element in _AMPLITUDES.items()
    },
    "__nvqpp_cudaq_state_numberOfQubits": Service("ip", Host.qubits_of_state),
    "abort": Service("v", lambda host: host.fail("the program called abort")),
}
