"""The packed buffer of a thunk."""

import ctypes

from helpers.full_qir import read
from xquake.passes.link.kernel_execution.buffer import Buffer


def test_the_buffer_is_a_c_struct_of_arguments_and_results():
    class Span(ctypes.Structure):
        _fields_ = (("data", ctypes.c_void_p), ("length", ctypes.c_int64))

    class Layout(ctypes.Structure):
        _fields_ = (
            *(("flag", ctypes.c_bool), ("small", ctypes.c_int16), ("real", ctypes.c_float)),
            *(("words", Span), ("same_words", Span), ("count", ctypes.c_int32)),
        )

    words = "!cc.sequence<!cc.charspan>"
    (function,) = read(f"func.func private @f(i1, i16, f32, {words}) -> ({words}, i32)").ops
    buffer = Buffer(function.function_type, [True, -3, 0.5, ["XY", "", "Z"]])
    seen = Layout.from_address(buffer.address)
    assert (seen.flag, seen.small, seen.real, seen.words.length) == (True, -3, 0.5, 3)
    assert ctypes.string_at(Span.from_address(seen.words.data).data) == b"XY"
    seen.same_words, seen.count = seen.words, -7
    assert buffer.results() == [["XY", "", "Z"], -7]
