"""Convert a long run of gates into a table, which LLVM compiles far faster than the calls.

`xq.replay` reads the table. Each step is a kind and a word. In a step of an odd kind, the word is
the place in `xq.values` of a value that the program computes.
"""

import re
import struct
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby

from xquake.lowering.qir.listing import Operand, Statement
from xquake.runtime.jit import native
from xquake.runtime.jit.externals import Externals

_SHORTEST = 16
_WORD_TYPES = frozenset({"ptr", "double", "i64"})
_STORE = re.compile(r" ptr (%[-\w$.]+), ptr (%[-\w$.]+), align \d+(?:, !.*)?")


class Batches:
    def __init__(self, externals: Externals) -> None:
        self._events = externals.plain_events
        self._tables: list[str] = []
        self._num_values = 0

    def definitions(self) -> list[str]:
        values = f"@xq.values = internal global [{self._num_values} x i64] zeroinitializer"
        return [*self._tables, values] if self._tables else []

    def rewrite(self, statements: Iterable[Statement]) -> Iterator[Statement | str]:
        """Yield the statements of a block, with lines of LLVM in place of each long run."""
        for fits, group in groupby(statements, self._fits):
            run = list(group)
            yield from self._replay(run) if fits and len(run) >= _SHORTEST else run

    def _fits(self, statement: Statement) -> bool:
        if statement.opcode == "store":
            # It may fill an array of controls.
            return _STORE.fullmatch(statement.rest) is not None
        event = self._events.get(statement.callee or "")
        return (
            event is not None
            and statement.opcode == "call"
            and statement.result is None
            and event.types == tuple([argument.type for argument in statement.arguments])
            and _WORD_TYPES.issuperset(event.types)
        )

    def _replay(self, run: Sequence[Statement]) -> Iterator[str]:
        steps, places = array("q"), dict[Operand, int]()

        def add(kind: int, operand: Operand) -> None:
            if operand in places or (word := _constant_word(operand)) is None:
                kind, word = kind + 1, places.setdefault(operand, len(places))
            steps.extend((kind, word))

        for statement in run:
            if found := statement.opcode == "store" and _STORE.fullmatch(statement.rest):
                add(native.AIM, Operand("ptr", found[2]))
                add(native.STORE, Operand("ptr", found[1]))
                continue
            event = self._events[statement.callee or ""]
            steps.extend((native.SITE, statement.number, native.BEGIN, event.number))
            for letter, argument in zip(event.letters, statement.arguments):
                add(native.EMIT_ARRAY if letter == "Q" else native.EMIT, argument)
        table, data = f"@xq.table.{len(self._tables)}", steps.tobytes()
        text = data.hex("\\")
        self._tables.append(f'{table} = private constant [{len(data)} x i8] c"\\{text}", align 8')
        self._num_values = max(self._num_values, len(places))
        for (type, value, _), place in places.items():
            yield f"store {type} {value}, ptr getelementptr (i64, ptr @xq.values, i64 {place})"
        yield f"call void @xq.replay(ptr {table}, i64 {len(steps)}, ptr @xq.values)"


@lru_cache(maxsize=4096)
def _constant_word(operand: Operand) -> int | None:
    """The 64 bits of a number or of a static qubit."""
    if operand.type == "ptr":
        return operand.address if "(i64 " in operand.value or operand.value == "null" else None
    if operand.type != "double" or not re.match(r"-?\d", operand.value):
        return None
    if operand.value.startswith("0x"):
        return int.from_bytes(bytes.fromhex(operand.value[2:].zfill(16)), "big", signed=True)
    return int.from_bytes(struct.pack(">d", float(operand.value)), "big", signed=True)
