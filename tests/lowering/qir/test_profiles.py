# ruff: noqa: F821 (the gates of a kernel need no import)
import math
import re
import warnings

import llvmlite.binding as llvm
import pyqir
import pytest
from hypothesis import given, settings

import xquake as cudaq
from helpers import qir_runner
from helpers.kernels import programs
from helpers.semantics import assert_equivalent, outcomes, transformed
from xquake.frontends.python import module_of

QASM = 'OPENQASM 3; include "stdgates.inc";'


def conforming(source, to, **options):
    """The profile checker sees all such output, through a fixture."""
    text = cudaq.compile(source, to=to, **options)
    assert pyqir.Module.from_ir(pyqir.Context(), text).verify() is None
    return text


def capabilities(text):
    return set(re.findall(r'!"(\w+_computations|\w+_branching|multiple_return_points)"', text))


@settings(max_examples=settings().max_examples // 3)
@given(programs(feedback=True, functors=False))
def test_adaptive_qir_agrees_with_the_interpreter(text):
    with warnings.catch_warnings(action="ignore"):
        qir = conforming(text, "qir-adaptive")
    qir_runner.assert_distribution(qir, outcomes(text), shots=300)


@pytest.mark.parametrize("to", ["qir-base", "qir-adaptive"])
@pytest.mark.parametrize(
    "options", [{"qis": "quantinuum"}, {"qir_version": 1}, {"debug": True}, {}]
)
def test_every_flavour_conforms_and_runs(to, options):
    source = QASM + "qubit[3] q; bit[4] c; ry(1) q[0]; ch q[0], q[1]; ccx q[0], q[1], q[2];"
    source += "c[2] = measure q[0]; swap q[1], q[2]; c[0] = measure q[1]; c[1] = measure q[2];"
    qir_runner.assert_distribution(conforming(source, to, **options), outcomes(source))


def test_debug_information_survives_llvm_and_names_the_source(tmp_path):
    (path := tmp_path / 'a "b".qasm').write_text(f"{QASM}\nqubit q; bit c;\nh q;\nc = measure q;\n")
    text = str(llvm.parse_assembly(cudaq.compile(path, to="qir-base", debug=True)))
    assert "a \\22b\\22.qasm" in text and "DILocation(line: 3, column: 1" in text


def test_a_measured_or_reset_qubit_goes_on_as_a_fresh_one():
    source = f"""{QASM} qubit[2] q; bit[6] c;
    reset q; h q[0]; c[0] = measure q[0]; cx q[0], q[1]; c[1] = measure q[0];
    ry(1) q[0]; c[2] = measure q[0]; reset q[0]; ry(2) q[0]; c[3] = measure q[0];
    c[4] = measure q[1]; c[5] = 1; reset q[1];"""
    assert_equivalent(source, transformed(source, "specialize", "fit-base-profile"))
    text = conforming(source, "qir-base")
    assert '"required_num_qubits"="5"' in text
    qir_runner.assert_distribution(text, outcomes(source))


@cudaq.kernel
def corrected() -> bool:
    q = cudaq.qvector(2)
    h(q)
    if mz(q[0]):
        z(q[1])
    return mz(q[1])


@cudaq.kernel
def retried() -> int:
    q = cudaq.qubit()
    tries = 0
    while not mz(q):
        h(q)
        tries += 1
    return tries


@cudaq.kernel
def steered() -> tuple[float, list[bool]]:
    q = cudaq.qvector(2)
    h(q[0])
    angle = 0.25
    if mz(q[0]):
        angle = 2.0
    ry(angle, q[1])
    return angle, cudaq.to_bools(mz(q))


@cudaq.kernel
def risky() -> int:
    q = cudaq.qubit()
    x(q)
    return 6 // int(mz(q))


@cudaq.kernel
def raising() -> int:
    q = cudaq.qubit()
    stake = 1
    while not mz(q):
        x(q)
        stake += 2**40
    return stake


@pytest.mark.parametrize(
    ("kernel", "flags"),
    [
        (corrected, set()),
        (retried, {"int_computations", "backwards_branching"}),
        (raising, {"int_computations", "backwards_branching", "multiple_return_points"}),
        (steered, {"float_computations"}),
        (risky, {"int_computations", "multiple_return_points"}),
    ],
)
def test_exactly_the_capabilities_in_use_are_flagged_and_demanded(kernel, flags):
    text = conforming(kernel, "qir-adaptive", capabilities=sorted(flags))
    assert capabilities(text) == flags
    qir_runner.assert_distribution(text, outcomes(module_of(kernel)))
    for missing in flags:
        with pytest.raises(cudaq.CompileError, match=rf"py:\d+:\d+: error: .* needs {missing}"):
            cudaq.compile(kernel, to="qir-adaptive", capabilities=sorted(flags - {missing}))


def opaque(name, number, type_="i64"):
    """A number that comes out of a loop which ends on a measurement, so that nothing knows it."""
    return f"""
      %{name}.q = quake.alloca !quake.ref
      %{name}.0 = arith.constant {0.0 if type_ == "f64" else 0} : {type_}
      %{name}.n = arith.constant {number} : {type_}
      %{name} = cc.loop while ((%{name}.i = %{name}.0) -> ({type_})) {{
        %m = quake.mz %{name}.q : (!quake.ref) -> !cc.measure_handle
        %done = quake.discriminate %m : (!cc.measure_handle) -> i1
        %true = arith.constant true
        %go = arith.xori %done, %true : i1
        cc.condition %go(%{name}.i : {type_})
      }} do {{
      ^bb0(%unused: {type_}):
        quake.x %{name}.q : (!quake.ref) -> ()
        cc.continue %{name}.n : {type_}
      }}"""


INTEGER_OPS = [
    "arith.floordivsi",
    "arith.ceildivsi",
    "arith.ceildivui",
    "arith.minsi",
    "arith.maxui",
]


@pytest.mark.parametrize(
    ("a", "b", "x"), [(-7, 2, -2.75), (7, -2, 1e15 + 0.5), (-1, -3, 0.0), (2**62 + 513, 3, -1.0)]
)
def test_what_the_profile_lacks_is_spelled_out_for_any_operand(a, b, x):
    ops = [f"{name} %a, %b : i64" for name in [*INTEGER_OPS, "math.ipowi"]]
    ops += ["math.absi %a : i64", "arith.fptosi %x : f64 to i64"]
    ops += ["arith.sitofp %a : i64 to f64", "arith.uitofp %a : i64 to f64"]
    ops += ["arith.negf %x : f64", "math.absf %x : f64"]
    types = ", ".join(op[-3:] for op in ops)
    inputs = opaque("a", a) + opaque("b", b) + opaque("x", x, "f64")
    text = f"func.func @k() -> ({types}) {{ {inputs}\n"
    text += "".join(f"%r{k} = {op}\n" for k, op in enumerate(ops))
    text += f"return {', '.join(f'%r{k}' for k in range(len(ops)))} : {types}\n}}"
    (expected,) = outcomes(text)
    assert qir_runner.output(conforming(text, "qir-adaptive")) == expected


@cudaq.kernel
def sine_of_few() -> float:
    q = cudaq.qvector(2)
    x(q[1])
    return math.sin(0.5 * cudaq.to_integer(cudaq.to_bools(mz(q))))


def test_a_function_of_few_values_becomes_a_table():
    assert qir_runner.output(conforming(sine_of_few, "qir-adaptive")) == (math.sin(1.0),)


@pytest.mark.parametrize(("type_", "below"), [("f64", 1 - 2**-53), ("f32", 1 - 2**-24)])
@pytest.mark.parametrize("flips", [False, True])
def test_a_table_tells_neighbouring_floats_apart(type_, below, flips):
    text = f"""func.func @k() -> i64 {{ {opaque("n", int(flips))}
      %zero = arith.constant 0 : i64
      %bit = arith.cmpi ne, %n, %zero : i64
      %below = arith.constant {below!r} : {type_}
      %one = arith.constant 1.0 : {type_}
      %x = arith.select %bit, %one, %below : {type_}
      %whole = arith.fptosi %x : {type_} to i64
      return %whole : i64
    }}"""
    assert qir_runner.output(conforming(text, "qir-adaptive")) == (int(flips),)


def test_the_magnitude_of_minus_zero_has_no_sign():
    text = f"func.func @k() -> f64 {{ {opaque('x', -0.0, 'f64')}\n"
    text += "%y = math.absf %x : f64\nreturn %y : f64\n}"
    (magnitude,) = qir_runner.output(conforming(text, "qir-adaptive"))
    assert math.copysign(1, magnitude) == 1


def test_an_index_wider_than_64_bits_is_not_cut():
    def indexing(index):
        text = f"""func.func @k() -> i1 {{ {opaque("i", index, "i128")}
          %q = quake.alloca !quake.veq<2>
          %r = quake.extract_ref %q[%i] : (!quake.veq<2>, i128) -> !quake.ref
          quake.x %r : (!quake.ref) -> ()
          %last = quake.extract_ref %q[1] : (!quake.veq<2>) -> !quake.ref
          %m = quake.mz %last : (!quake.ref) -> !cc.measure_handle
          %bit = quake.discriminate %m : (!cc.measure_handle) -> i1
          return %bit : i1
        }}"""
        return conforming(text, "qir-adaptive")

    assert qir_runner.output(indexing(1)) == (1,)
    with pytest.raises(cudaq.CompileError, match="exit code"):
        cudaq.execute(indexing(2**64 + 1), shots=1)
