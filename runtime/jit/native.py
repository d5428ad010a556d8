"""Define the constants and memory that Python shares with the LLVM IR of `native.inc`."""

import ctypes
import re
from pathlib import Path

from xquake.runtime import outcomes
from xquake.runtime.jit import operations

TAPE_WORDS = 1 << 22
"""The tape is a ring of this size."""
TAPE_MASK, MOST_MEMBERS, MOST_BYTES = TAPE_WORDS - 1, TAPE_WORDS // 8, (1 << 32) - 1
WIDEST_MATRIX = 8
HEADER_BYTES = 32
"""Before each block of the heap: its references, size class, length and the size of an element."""
HELD = 6
"""A kind of record whose value is the position on the tape of the event that holds a result."""

FINISHED, STOPPED, DIVERGED, FAULTED = range(4)
"""How a call of the program ends."""

FLUSH, ASK = range(2)
"""The services that this module calls. Those of `services` follow."""

SITE, BEGIN, EMIT, EMIT_ARRAY, AIM, STORE = range(0, 12, 2)
"""The kinds of step in a table of `batches`. `STORE` writes where the last `AIM` points."""

FAULTS = {
    "index": "index {0} is out of range for an array of length {1}",
    "null": "a null pointer is used as an array or a tuple",
    "heap": "the program's classical memory is exhausted by a request for {0:,} bytes",
    "size": "an array or a register cannot have {0:,} elements",
    "matrix": f"a custom operation may act on {WIDEST_MATRIX} qubits, but this one has {{0:,}}",
    "records": "the program records more output than can be held",
    "stack": "the calls nest too deeply for the stack; does the recursion end?",
    "frame": "{0:,} elements do not fit on the stack",
    "division": "integer division by zero",
    "overflow": "integer division overflows",
    "unreachable": "the program reached code that is marked unreachable",
    "trap": "the program executed a trap",
}
"""What stops a program, with up to two numbers."""

_FIELDS = (
    "stop site position flush_at checking end tape asked known answers records records_end "
    "heap heap_end stack_limit qubits results fault first second service buffer pristine "
    "buffer_size exit_code aim"
)


class Control(ctypes.Structure):
    """The memory that the machine code and Python share."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in _FIELDS.split()),
        ("arguments", ctypes.c_int64 * 8),
        ("free", ctypes.c_int64 * 64),
        ("jump", ctypes.c_int64 * 128),
    )


def fault(name: str, first: str = "0", second: str = "0") -> str:
    """Return the LLVM instruction that stops the program with one of `FAULTS`."""
    return f"call void @xq.fault(i64 {list(FAULTS).index(name)}, i64 {first}, i64 {second})"


def field(name: str, index: int = 0) -> str:
    """Return the address of a field of `Control`, as an LLVM operand."""
    offset = getattr(Control, name).offset + 8 * index
    return f"ptr getelementptr (i8, ptr @xq.control, i64 {offset})"


DECLARATIONS = {
    "_setjmp": "declare i32 @_setjmp(ptr, ptr) returns_twice",
    "_longjmp": "declare void @_longjmp(ptr, i32) noreturn",
}
"""A program that must stop jumps straight back to `xq.start`, and so need not test each call.

Only Windows looks at the second argument of `_setjmp`. Null tells it not to unwind.
"""

_CONSTANTS = {**vars(operations), **vars(outcomes), **globals()}
"""`#NAME` in the shorthand is a constant of this module, `operations` or `outcomes`."""


def expanded(text: str) -> str:
    """Expand the shorthands `!fault(...)`, `$field` and `#CONSTANT` into LLVM IR."""

    def stop(found: re.Match[str]) -> str:
        return fault(found[1], *filter(None, found[2].split(", "))) + "\n  unreachable"

    text = re.sub(r"!(\w+)\((.*)\)", stop, text)
    text = re.sub(r"\$(\w+)", lambda found: field(found[1]), text)
    return re.sub(r"#([A-Z_]+)", lambda found: str(_CONSTANTS[found[1]]), text)


def library(user: str) -> str:
    """Return the definitions in `native.inc` that the text `user` needs, directly or not."""
    pending, chosen = ["start", "try_allocate", *_NAME.findall(user)], {}
    while pending:
        if (name := pending.pop()) in _DEFINITIONS and name not in chosen:
            chosen[name] = _DEFINITIONS[name]
            pending += _NAME.findall(chosen[name])
    size = ctypes.sizeof(Control)
    control = f"@xq.control = global [{size} x i8] zeroinitializer, align 16"
    return "\n".join([control, "@xq.bits = global [2 x i8] [i8 0, i8 1]", *chosen.values()])


_TEXT = Path(__file__).with_suffix(".inc").read_text()
_NAME = re.compile(r"@xq\.(\w+)")
_DEFINITIONS = {
    _NAME.findall(text)[0]: text for text in re.findall(r"(?ms)^define .*?^}", expanded(_TEXT))
}
