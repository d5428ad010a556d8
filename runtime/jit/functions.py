"""List the runtime's functions that take only a few lines of LLVM IR, with their bodies.

A signature is the result and then the parameters, each `v` (void), `i` (any integer), `d` (double)
or `p` (pointer). A body finds its arguments as the words `%w0`, `%w1` and so on, and leaves its
result in `%w`. It may use the shorthands of `native.inc`.
"""

from xquake.lowering.qir.listing import QIS, RT

ARGUMENTS_FUNCTION = RT + "xquake_arguments"
"""Gives the buffer for a kernel's thunk, with the arguments as they were at first."""


def _record(kind: str, value: str = "%w0", label: str = "%w1") -> str:
    return f"call void @xq.record(i64 #{kind}, i64 {value}, i64 {label})"


def _allocate(stride: str, length: str) -> str:
    return f"%w = call i64 @xq.allocate(i64 {stride}, i64 {length})"


_READ = "%w = call i64 @xq.read(i64 %w0)"
_HOLD = "%held = call i64 @xq.hold(i64 %w0)\n"
_FREE = "call void @xq.count(i64 %w0, i64 -1)"
_NEW_QUBIT = "%w = call i64 @xq.new_qubits(i64 1)"
_NEW_RESULT = "%w = call i64 @xq.new_result()"
_NO_ERROR = "\ncall void @xq.succeed(i64 %w{})"
_BIT = "%base = ptrtoint ptr @xq.bits to i64\n%w = add i64 %base, {}"
_RELEASE = "call void @xq.each(i64 {}, i64 {}, ptr @xq.release_qubit)"
_MEASURE_NOW = f"""call void @xq.begin(i64 #MEASURE)
    %result = call i64 @xq.new_result()
    call void @xq.emit(i64 %w0)
    call void @xq.emit(i64 %result)
    %bit = call i64 @xq.read(i64 %result)
    {_BIT.format("%bit")}"""
_NEW_QUBITS = _allocate("8", "%w0") + "\ncall void @xq.fill_qubits(i64 %w0, i64 %w)"
_ALLOCATE_IN_STATE = f"""{_NEW_QUBITS}
    call void @xq.begin(i64 #PREPARE)
    call void @xq.emit_array(i64 %w1, i64 -1)
    call void @xq.emit_array(i64 %w, i64 -1)"""
_RESTORE_ARGUMENTS = """%buffer = load ptr, $buffer
    %pristine = load ptr, $pristine
    %size = load i64, $buffer_size
    call void @llvm.memcpy.p0.p0.i64(ptr %buffer, ptr %pristine, i64 %size, i1 false)
    %w = ptrtoint ptr %buffer to i64"""

_RUNTIME: dict[str, dict[str, str]] = {
    "initialize": {"vp": "", "v": ""},
    "finalize": {"v": ""},
    "qubit_allocate": {"p": _NEW_QUBIT, "pp": _NEW_QUBIT + _NO_ERROR.format(0)},
    "qubit_allocate_array": {"pi": _NEW_QUBITS},
    "qubit_allocate_array_with_cudaq_state_ptr": {"pip": _ALLOCATE_IN_STATE},
    "qubit_array_allocate": {
        "vipp": "call void @xq.fill_qubits(i64 %w0, i64 %w1)" + _NO_ERROR.format(2)
    },
    "qubit_release_array": {
        "vp": f"%n = call i64 @xq.array_size(i64 %w0)\n{_RELEASE.format('%n', '%w0')}\n{_FREE}"
    },
    "qubit_array_release": {"vip": _RELEASE.format("%w0", "%w1")},
    "result_allocate": {"p": _NEW_RESULT, "pp": _NEW_RESULT + _NO_ERROR.format(0)},
    "result_release": {"vp": ""},
    "result_array_release": {"vip": ""},
    "result_get_zero": {"p": _BIT.format(0)},
    "result_get_one": {"p": _BIT.format(1)},
    "result_equal": {
        "ipp": "%a = call i64 @xq.read(i64 %w0)\n%b = call i64 @xq.read(i64 %w1)\n"
        "%differ = xor i64 %a, %b\n%w = xor i64 %differ, 1"
    },
    "read_result": {"ip": _READ},
    "array_create_1d": {"pii": _allocate("%w0", "%w1")},
    "array_get_size_1d": {"ip": "%w = call i64 @xq.array_size(i64 %w0)"},
    "array_get_element_ptr_1d": {"ppi": "%w = call i64 @xq.array_element(i64 %w0, i64 %w1)"},
    "array_release": {"vp": _FREE},
    "tuple_create": {"pi": _allocate("1", "%w0")},
    "memory_allocate": {"pi": _allocate("1", "%w0")},
    **{
        f"{owner}_update_reference_count": {"vpi": "call void @xq.count(i64 %w0, i64 %w1)"}
        for owner in ("array", "tuple")
    },
    # A copy is always made, so aliases need no count, and Python's objects last for the shot.
    **{f"{owner}_update_alias_count": {"vpi": ""} for owner in ("array", "tuple", "callable")},
    **{
        f"{owner}_update_reference_count": {"vpi": ""}
        for owner in ("result", "string", "bigint", "callable")
    },
    "result_record_output": {
        "vpp": _HOLD + _record("HELD", "%held"),
        "vp": _HOLD + _record("HELD", "%held", "0"),
    },
    "result_array_record_output": {
        "vipp": _record("ARRAY", label="%w2")
        + "\ncall void @xq.each(i64 %w0, i64 %w1, ptr @xq.record_result)"
    },
    **{
        f"{name}_record_output": {f"v{type}p": _record(kind), f"v{type}": _record(kind, label="0")}
        for name, type, kind in (
            ("bool", "i", "BOOL"),
            ("int", "i", "INT"),
            ("integer", "i", "INT"),
            ("double", "d", "DOUBLE"),
            ("float", "d", "DOUBLE"),
            ("array", "i", "ARRAY"),
            ("tuple", "i", "TUPLE"),
        )
    },
    **{
        f"{n}_start_record_output": {"v": _record(n.upper(), "-1", "0")} for n in ("array", "tuple")
    },
    **{f"{n}_end_record_output": {"v": _record("END", "0", "0")} for n in ("array", "tuple")},
}

FUNCTIONS: dict[str, dict[str, str]] = {
    **{RT + name: forms for name, forms in _RUNTIME.items()},
    QIS + "read_result__body": {"ip": _READ},
    # NVQIR's result is the address of a bool, which its programs load.
    QIS + "mz": {"pp": _MEASURE_NOW},
    QIS + "mz__to__register": {"ppp": _MEASURE_NOW},
    QIS + "barrier__body": {"v": "", "vp": ""},
    QIS + "dumpmachine__body": {"v": "", "vp": ""},
    "__nvqpp_cudaq_state_delete": {"vp": _FREE},
    "malloc": {"pi": _allocate("1", "%w0")},
    "calloc": {"pii": _allocate("%w1", "%w0")},
    "free": {"vp": _FREE},
    ARGUMENTS_FUNCTION: {"p": _RESTORE_ARGUMENTS},
}
"""The body of each function, by its signature."""

_MATHEMATICS = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 "
    "log10 log1p pow sqrt cbrt hypot fabs fmod remainder floor ceil trunc round rint nearbyint "
    "fmin fmax fma copysign erf erfc ldexp"
)
C_LIBRARY = frozenset(
    [name + suffix for name in _MATHEMATICS.split() for suffix in ("", "f")]
    + ["memcpy", "memmove", "memset", "memcmp", "strlen", "strcmp"]
)
"""What a module may call in the C library: nothing that reaches outside its own memory."""
