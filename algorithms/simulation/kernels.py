"""Compile, on first use, the machine code that applies a small matrix to a dense state."""

import ctypes
from collections.abc import Callable
from functools import cache

from xquake.support.native import MachineCode

Kernel = Callable[[int, int, int, int, int, int, int], None]
"""`(state, size, fixed, ones, first, second, matrix)`, where `state` and `matrix` are addresses.

The kernel visits each index whose bits in the mask `fixed` equal `ones`. `first` and `second` are
the masks of the targets, the more significant in the matrix first; they must be part of `fixed`.
"""

_WORD, _POINTER = ctypes.c_int64, ctypes.c_void_p
_SIGNATURE = ctypes.CFUNCTYPE(None, _POINTER, _WORD, _WORD, _WORD, _WORD, _WORD, _POINTER)
_compiled: list[MachineCode] = []
_FUNCTION = """
define void @apply(ptr %state, i64 %size, i64 %fixed, i64 %ones, i64 %first, i64 %second,
                   ptr %matrix) {{
start:
  {start}
  %both = or i64 %first, %second
  %skipped = or i64 %fixed, {lane_bits}
  %free = xor i64 %skipped, -1
  br label %loop
loop:
  %count = phi i64 [0, %start], [%next, %loop]
  %index = or i64 %count, %ones
  {loop}
  %filled = or i64 %count, %skipped  ; With the skipped bits set, a carry runs through them.
  %carried = add i64 %filled, 1
  %next = and i64 %carried, %free
  %more = icmp ult i64 %next, %size
  br i1 %more, label %loop, label %done
done:
  ret void
}}"""


@cache
def kernel(num_targets: int, lanes: int) -> Kernel:
    """Return the kernel that treats `lanes` adjacent amplitudes at once, none of them `fixed`.

    With no targets, the matrix is one number.
    """
    _compiled.append(code := MachineCode(_text(num_targets, lanes), 2))
    return _SIGNATURE(code.address("apply"))


def _text(num_targets: int, lanes: int) -> str:
    width, rows = 2 * lanes, range(2**num_targets)
    vector = f"<{width} x double>"

    def shuffle(first: str, second: str, type: str, picks: list[int]) -> str:
        mask = ", ".join(f"i32 {pick}" for pick in picks)
        return f"shufflevector {type} {first}, {type} {second}, <{width} x i32> <{mask}>"

    # (a + bi)(x + yi) is (a, a)(x, y) + (-b, b)(y, x), so each entry becomes two vectors.
    start, loop, pair = [], [], "<2 x double>"
    for k in range(len(rows) ** 2):
        start += [
            f"%entry{k} = getelementptr {pair}, ptr %matrix, i64 {k}",
            f"%m{k} = load {pair}, ptr %entry{k}, align 8",
            f"%minus{k} = fneg {pair} %m{k}",
            f"%a{k} = {shuffle(f'%m{k}', 'poison', pair, [0] * width)}",
            f"%b{k} = {shuffle(f'%m{k}', f'%minus{k}', pair, [3, 1] * lanes)}",
        ]
    offsets = ["0", "%first"] if num_targets == 1 else ["0", "%second", "%first", "%both"]
    for j in rows:
        loop += [
            f"%index{j} = or i64 %index, {offsets[j]}",
            f"%at{j} = getelementptr {pair}, ptr %state, i64 %index{j}",
            f"%ax{j} = load {vector}, ptr %at{j}, align 8",
            f"%bx{j} = {shuffle(f'%ax{j}', 'poison', vector, [n ^ 1 for n in range(width)])}",
        ]
    for i in rows:
        terms = [f"%{part}{i * len(rows) + j}, %{part}x{j}" for j in rows for part in "ab"]
        loop += [f"%t{i}.{n} = fmul contract {vector} {term}" for n, term in enumerate(terms)]
        total = f"%t{i}.0"
        for n in range(1, len(terms)):
            loop.append(f"%s{i}.{n} = fadd contract {vector} {total}, %t{i}.{n}")
            total = f"%s{i}.{n}"
        loop.append(f"store {vector} {total}, ptr %at{i}, align 8")
    return _FUNCTION.format(start="\n".join(start), loop="\n".join(loop), lane_bits=lanes - 1)
