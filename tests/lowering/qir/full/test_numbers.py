"""The ops on numbers compute what `scalars.py` says, as LLVM's JIT shows."""

import cmath
import ctypes
import math
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding
from xdsl.dialects.builtin import AnyFloat, ComplexType, Float64Type

from helpers.full_qir import lower, read
from xquake.dialects import scalars
from xquake.dialects.kernels import functions
from xquake.passes.link.kernel_execution import KernelExecution
from xquake.passes.link.kernel_execution.buffer import Buffer

INTEGER_PAIRS = [
    *(f"arith.{name}i" for name in ["add", "sub", "mul", "and", "or", "xor", "shl"]),
    *(f"arith.{n}{s}i" for n in ["div", "rem", "ceildiv", "shr", "min", "max"] for s in "su"),
    "arith.floordivsi",
    "math.ipowi",
]
FLOAT_PAIRS = [
    *(
        f"arith.{n}f"
        for n in ["add", "sub", "mul", "div", "minimum", "maximum", "minnum", "maxnum"]
    ),
    *("math.powf", "math.atan2", "math.copysign"),
]
FLOAT_FUNCTIONS = (
    "absf sqrt rsqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 expm1 "
    "log log2 log10 log1p erf cbrt floor ceil trunc round roundeven"
)
INTEGER_RELATIONS = "eq ne slt sle sgt sge ult ule ugt uge"
FLOAT_RELATIONS = "false oeq ogt oge olt ole one ord ueq ugt uge ult ule une uno true"
Z = "complex<f64>"


def cases():
    """The text of an op on `%a`, `%b` and `%c`, the types of those, and the type of its result."""
    for t in ("i1", "i8", "i64"):
        yield from ((f"{name} %a, %b : {t}", [t, t], t) for name in INTEGER_PAIRS)
        yield from ((f"math.{n} %a : {t}", [t], t) for n in ("absi", "ctpop", "ctlz", "cttz"))
        for relation in INTEGER_RELATIONS.split():
            yield f"arith.cmpi {relation}, %a, %b : {t}", [t, t], "i1"
    for t in ("f32", "f64"):
        yield from ((f"{name} %a, %b : {t}", [t, t], t) for name in FLOAT_PAIRS)
        yield from ((f"math.{name} %a : {t}", [t], t) for name in FLOAT_FUNCTIONS.split())
        yield f"arith.negf %a : {t}", [t], t
        yield f"math.fpowi %a, %b : {t}, i8", [t, "i8"], t
        yield f"math.fma %a, %b, %c : {t}", [t, t, t], t
    for relation in FLOAT_RELATIONS.split():
        yield f"arith.cmpf {relation}, %a, %b : f64", ["f64", "f64"], "i1"
    for pair in ("i1 i32", "i8 i64", "i1 f64", "i32 f32", "i64 f64", "f64 i8", "f32 i64", "f64 i1"):
        a, b = pair.split()
        yield from ((f"cc.cast {s} %a : ({a}) -> {b}", [a], b) for s in ("signed", "unsigned"))
    for a, b in map(str.split, ("i64 i8", "i8 i1", "f64 f32", "f32 f64", "f64 i64", "i32 f32")):
        yield f"cc.cast %a : ({a}) -> {b}", [a], b
    for name, a, b in map(str.split, ("extsi i8 i64", "extui i8 i64", "fptoui f64 i32")):
        yield f"arith.{name} %a : {a} to {b}", [a], b
    for name in ("add", "sub", "mul", "div", "pow"):
        yield f"complex.{name} %a, %b : {Z}", [Z, Z], Z
    for name in ("neg", "conj", "exp", "log", "sqrt", "sin", "cos", "tan", "tanh"):
        yield f"complex.{name} %a : {Z}", [Z], Z
    yield from ((f"complex.{n} %a : {Z}", [Z], "f64") for n in ("re", "im", "abs", "angle"))


CASES = list(cases())

# A failed check sets a flag and jumps back to `run`.
HARNESS = """
@failed = global [64 x i64] zeroinitializer
declare i32 @_setjmp(ptr) returns_twice
declare void @_longjmp(ptr, i32) noreturn
define ptr @__quantum__rt__string_create(ptr %0) { ret ptr null }
define ptr @__quantum__rt__int_to_string(i64 %0) { ret ptr null }
define ptr @__quantum__rt__string_concatenate(ptr %0, ptr %1) { ret ptr null }
define void @__quantum__rt__fail(ptr %0) {
  call void @_longjmp(ptr @failed, i32 1)
  unreachable
}
define i32 @run(ptr %thunk, ptr %buffer) {
  %status = call i32 @_setjmp(ptr @failed)
  %first = icmp eq i32 %status, 0
  br i1 %first, label %call, label %done
call:
  call void %thunk(ptr %buffer)
  br label %done
done:
  ret i32 %status
}
"""


@cache
def compiled():
    text = "\n".join(
        f"""func.func @f{number}({", ".join(f"%{n}: {t}" for n, t in zip("abc", inputs))})
            -> {result} attributes {{"cudaq-entrypoint"}} {{
          %r = {op}
          return %r : {result}
        }}"""
        for number, (op, inputs, result) in enumerate(CASES)
    )
    kernels = functions(read(text))
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    module = binding.parse_assembly(lower(text, before=[KernelExecution()]))
    module.link_in(binding.parse_assembly(HARNESS))
    machine = binding.Target.from_default_triple().create_target_machine(opt=0)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
    return kernels, engine, prototype(engine.get_function_address("run"))


def fit(number, type):
    if isinstance(type, ComplexType):
        return complex(number[0] % 7 - 3, math.sin(number[0]) * (number[0] % 3))
    if isinstance(type, AnyFloat):
        return scalars.rounded(number[1], type)
    return scalars.wrap(number[0], scalars.bit_width(type))


def check_every_op(numbers):
    kernels, engine, run = compiled()
    for kernel, (text, _, _) in zip(kernels, CASES):
        op, signature = kernel.body.block.first_op, kernel.function_type
        arguments = [fit(number, type) for number, type in zip(numbers, signature.inputs)]
        buffer = Buffer(signature, arguments)
        failed = run(engine.get_function_address(f"{kernel.sym_name.data}__thunk"), buffer.address)
        try:
            expected = scalars.semantics(op)(*arguments)
        except scalars.UndefinedResult:
            assert failed, (text, arguments)
            continue
        (found,) = buffer.results()
        assert not failed, (text, arguments)
        if isinstance(expected, int):
            assert found == expected, (text, arguments)
        elif isinstance(expected, complex):
            assert cmath.isclose(found, expected, rel_tol=1e-12, abs_tol=1e-12), (text, arguments)
        elif math.isnan(expected):
            assert math.isnan(found), (text, arguments)
        else:
            tolerance = 1e-14 if isinstance(op.results[0].type, Float64Type) else 2e-7
            assert math.isclose(found, expected, rel_tol=tolerance, abs_tol=1e-320), (
                text,
                arguments,
            )


integers = st.integers(-9, 70) | st.integers(-(2**63), 2**63 - 1)
floats = st.floats(-8, 8) | st.floats().map(lambda x: math.nan if x != x else x)


@given(st.lists(st.tuples(integers, floats), min_size=3, max_size=3))
def test_ops_agree_with_their_semantics(numbers):
    check_every_op(numbers)


@pytest.mark.parametrize(
    "numbers",
    [
        [(-(2**63), -0.0), (-1, 0.0), (0, 1.0)],
        [(-128, math.inf), (-1, -math.inf), (0, math.nan)],
        [(3, -1.0), (0, 0.5), (0, 2.5)],
        [(0, 1.0), (-3, math.nan), (0, 0.0)],
        [(-1, 2.5), (-3, 1e-20), (0, 0.0)],
        [(3, 1e-20), (3, 1e300), (0, 0.0)],
        [(7, -128.5), (64, 3.0), (0, 0.0)],
    ],
)
def test_ops_agree_at_the_edges(numbers):
    check_every_op(numbers)
