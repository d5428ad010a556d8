"""Classical code computes what the specification says, whether it is folded or left to run."""

import cmath
import math

import pytest

import xquake
from helpers.openqasm import read
from helpers.semantics import outcomes
from xquake.dialects.kernels import OUTPUT_NAMES, PARAMETER_NAMES, find_entry
from xquake.support.diagnostics import CompileError, CompileWarning

OPERANDS = {
    "int i": "-7",
    "int[8] j": "100",
    "uint[6] u": "37",
    "uint[64] big": "0xffff_ffff_ffff_fffe",
    "uint n": "3",
    "bit[8] a": '"1000_1111"',
    "bit[8] b": '"01110000"',
    "bool yes": "true",
    "float f": "2.5",
    "float[32] g": "0.1",
    "angle[4] p": "7 * (pi / 8)",
    "angle[4] r": "5 * (pi / 4)",
    "angle free": "-pi / 2",
    "complex z": "10.0 + 5.0im",
}


def bits(text):
    return tuple(map(int, reversed(text)))


def parts(number):
    return number.real, number.imag


EXPRESSIONS = [
    ("int", "i / 2", -3),
    ("int", "abs(i) + abs(u)", 44),
    ("int", "i % 4", -3),
    ("int", "mod(i, 4)", -3),
    ("int", "-n ** 2 ** 2", -81),
    ("int", "1 + n << 2 | 1 ^ n & 6", 19),
    ("int", "i >> 1", -4),
    ("int", "i >> j", -1),
    ("int", "n - 5", -2),
    ("int", "j + j", 200),
    ("int[8]", "j + j", -56),
    ("uint[4]", "i", 9),
    ("int", "big / 2", 2**63 - 1),
    ("bool", "big > 1", 1),
    ("int", "u << 2", 20),
    ("int", "u << j", 0),
    ("int", "~u", 26),
    ("int", "popcount(u) + popcount(a)", 8),
    ("int", "rotl(u, n)", 44),
    ("int", "rotr(u, i)", 11),
    ("int", "int[8](a)", -113),
    ("int", "uint[8](a)", 143),
    ("int", "int(a)", 143),
    ("int", "uint[16](int[8](a))", 65423),
    ("int", "-f", -2),
    ("int", "0o17 + 0b11 + 1_0 + yes", 29),
    ("bool", "int[8](a) == -113 && a == 143 && a != 399 && a > b", 1),
    ("bool", "int[8](a) == 143 || a == b || a == -113", 0),
    ("bool", "n in {1, 3} && !(n in {0})", 1),
    ("bool", "n == 0 && 2 / (n - 3) > 0 || yes", 1),
    ("bit[8]", "a << 1", bits("00011110")),
    ("bit[8]", "a >> n", bits("00010001")),
    ("bit[8]", "rotl(a, 2)", bits("00111110")),
    ("bit[8]", "rotr(a, n)", bits("11110001")),
    ("bit[8]", "~(a | b) ^ a & 3", bits("00000011")),
    ("bit[4]", "a[7:-2:0]", bits("1101")),
    ("bit[3]", "b[n:n + 2]", bits("110")),
    ("bit[3]", "u[{0, 1}] ++ a[i]", bits("101")),
    ("bit[8]", "bit[8](j)", bits("01100100")),
    ("bit[4]", "bit[4](p + r)", bits("0001")),
    ("bit[4]", "bit[4](-p)", bits("1001")),
    ("bit[4]", "bit[4](p / 2)", bits("0011")),
    ("bit[4]", "bit[4](2 * r)", bits("0100")),
    ("bit[6]", "bit[6](angle[6](p))", bits("011100")),
    ("bit[8]", "bit[8](angle[8](tau * (127.0 / 512.0) * (f - 1.5)))", bits("01000000")),
    ("int", "r / (p >> 2)", 10),
    ("bool", "r > p && r == 5 * pi / 4", 1),
    ("float", "r", 5 * math.pi / 4),
    ("float", "angle[64](f)", 2.5),
    ("float", "free / 3", math.pi / 2),
    ("float", "free + free", math.pi),
    ("float", "g", 0.10000000149011612),
    ("float", "f ** 2 / n - i % f", 6.25 / 3 + 2),
    ("float", "2 ** j", 2.0**100),
    ("float", "2 ** -n", 0.125),
    ("float", "3 * 2 ** -3 - n ** -1", 0.375 - 1 / 3),
    ("int", "int(2 ** -n) + (2 - n) ** -n", -1),
    (
        "float",
        "arctan(f) + log(f) + ceiling(f) + sqrt(n)",
        math.atan(2.5) + math.log(2.5) + 3 + 3**0.5,
    ),
    ("complex", "z * z / (-2.0 - 7.0im)", parts((10 + 5j) ** 2 / (-2 - 7j))),
    ("complex", "z ** (-2.0 - 7.0im)", parts((10 + 5j) ** (-2 - 7j))),
    ("complex", "sqrt(-z) + exp(z / 10)", parts(cmath.sqrt(-10 - 5j) + cmath.exp(1 + 0.5j))),
    ("float", "real(z) - imag(z)", 5.0),
]


def result(body, args=()):
    (output,) = outcomes(read(body), args)
    return output


@pytest.mark.parametrize("qualifier", ["const", ""], ids=["folded", "run"])
@pytest.mark.parametrize(("type", "text", "expected"), EXPRESSIONS, ids=[e[1] for e in EXPRESSIONS])
def test_an_expression_has_its_value(qualifier, type, text, expected):
    operands = "".join(f"{qualifier} {name} = {value};" for name, value in OPERANDS.items())
    expected = expected if isinstance(expected, tuple) else (expected,)
    assert result(f"{operands} output {type} o; o = {text};") == pytest.approx(expected, rel=1e-12)


EXACT = [
    *[(x, "%", y, math.fmod(x, y)) for x, y in [(2.0, 0.2), (-1e20, 3.0), (0.9, -0.3), (7.0, 2.5)]],
    *[(x, "**", n, x**n) for x in (1j, 1 - 2j, -0.3 + 0.7j) for n in (0, 2, 7, -3, 6.0, 100)],
    *[(x, "/", y, x / y) for x, y in [(3e200 + 0j, 1e200j), (1e-200j, 4e-200 - 3e-200j)]],
    *[(x, "sqrt", 0, cmath.sqrt(x)) for x in (-4 + 0j, 3 - 4j, 0j, 2.0**801 * 1j)],
]


@pytest.mark.parametrize("qualifier", ["const", ""], ids=["folded", "run"])
@pytest.mark.parametrize(("x", "operator", "y", "expected"), EXACT)
def test_arithmetic_gives_exactly_what_python_gives(qualifier, x, operator, y, expected):
    def declared(name, number):
        text = f"{number.real!r} + {number.imag!r}im" if type(number) is complex else repr(number)
        return f"{qualifier} {type(number).__name__} {name} = {text};"

    text = "sqrt(a)" if operator == "sqrt" else f"a {operator} b"
    body = f"{declared('a', x)} {declared('b', y)} output {type(expected).__name__} o; o = {text};"
    assert result(body) == (parts(expected) if type(expected) is complex else (expected,))


def test_mod_of_floats_is_exact_in_compiled_code():
    source = "OPENQASM 3.0;\ninput float a; output float r; r = mod(a, 0.3); r %= 0.1;"
    assert xquake.run(source, 3.0, shots_count=1) == [math.fmod(math.fmod(3.0, 0.3), 0.1)]


@pytest.mark.parametrize("statement", ["a /= b;", "a = a / b;"])
def test_an_angle_takes_the_bits_of_a_quotient_of_angles(statement):
    body = f"input angle[6] a; input angle[6] b; output bit[6] o; {statement} o = bit[6](a);"
    assert result(body, [math.tau * 47 / 64, math.tau * 9 / 64]) == bits(f"{47 // 9:06b}")


def test_the_quotient_of_angles_without_a_width_is_whole():
    declarations = "input angle a; input angle b; output float o;"
    assert result(f"{declarations} o = a / b;", [2.5, 1.0]) == (2.0,)
    with pytest.raises(CompileError, match="division by zero"):
        result(f"{declarations} o = a / b;", [2.5, 0.0])
    with pytest.raises(CompileError, match=r":2:\d+: error: the quotient of two angles is a uint"):
        read(f"{declarations} a /= b;")


PROGRAMS = [
    ("for int i in [5:-2:0] o = 10 * o + i;", 531),
    ("for int i in [3:2] o = 1; for int i in [0:-2:1] o = 1;", 0),
    ("for int i in [0:0x7fff_ffff_ffff_ffff] { o = i; if (i == 2) break; }", 2),
    ("int k = 3 << 61; for int i in [-k:k:k] o += 1; for int i in [k:-k] o = 0;", 3),
    ("int k = 3 << 61; for int i in [k:-k:-k] o += 1; for int i in [-k:-1:k] o = 0;", 3),
    ("float f = 1e30; o = f < 1e9 && int(f) > 0;", 0),
    ("for int i in [0:2] { i *= 5; o += i; }", 15),
    ("for float f in {0.5, 2} o += int(4 * f);", 10),
    ('bit[3] r = "110"; for bit b in r o = 2 * o + b;', 3),
    ("for int i in [0:9] { if (i == 2) continue; if (i == 5) break; o += i; }", 8),
    ("while (true) { o += 1; if (o < 4) continue; break; }", 4),
    ("for int i in [0:1] { int k; k += 1; o += k; }", 2),
    ("int k = 1; { int k = 2; o = k; } o += k;", 3),
    ("for int i in [0:4] switch (i) { case 1, 3 { o += 10; } default { o += 1; } case 4 {} }", 22),
    ("o = 1; if (o == 1) end; o = 2;", 1),
    ("def f() -> int { end; } o = 1; o = f() + 5; o = 2;", 1),
    ("def f(int n) -> int { if (n < 2) return 1; else return n * f(n - 1); } o = f(5);", 120),
    ("def f(int n) -> int { n += 1; return n; } int k = 1; o = f(k) + k;", 3),
    ("def f() -> int { for int i in [1:9] if (i * i > 9) return i; return 0; } o = f();", 4),
    ('def f(bit[2] b) -> bit[2] { b[0] = 1; return b; } o = uint[2](f("10"));', 3),
    ('int[32] k = 15; k[4:7] = "1010"; o = k;', 0xAF),
    ("bit[2] a; bit[2] b; let r = a[1] ++ b; int k = 2; r[k] = 1; o = int(b);", 2),
    ("bit[2000] wide; wide[1999] = 1; o = wide[-1] + wide[3];", 1),
    ("array[int, 2, 3] m = {{1, 2, 3}, {4, 5, 6}}; m[0] = m[1]; o = m[0, -1] + m[1][0];", 10),
    ("array[int, 4] v = {1, 2, 3, 4}; v[1:3] = v[0:2]; for int e in v o = 10 * o + e;", 1123),
    ("array[int, 1] v = {7}; array[int, 2] w = v ++ v; w[1][0] = 0; o = w[0] * w[1];", 42),
    (
        "def f(mutable array[int, #dim = 1] v) { for int i in [0:sizeof(v) - 1] v[i] += i + 1; }"
        "array[int, 3, 2] m; f(m[0:2, 1]); o = 10 * m[2, 1] + m[0, 1] + m[2, 0];",
        31,
    ),
    (
        "def f(readonly array[int, 2, 2] m) -> int { return m[1, 0] + sizeof(m, 1); }"
        "array[int, 2, 2] m = {{1, 2}, {3, 4}}; o = f(m);",
        5,
    ),
    ("qubit[2] q; x q[1]; bit[2] c = measure q; o = int(c); o += measure q[1];", 3),
]


@pytest.mark.parametrize(("body", "expected"), PROGRAMS)
def test_a_program_has_its_result(body, expected):
    assert result(f"output int o; {body}") == (expected,)


def test_inputs_are_parameters_and_outputs_are_results():
    body = """
        input uint[4] n; input bit[2] b; input array[float[32], 2] v; input angle[8] a;
        output array[int, 2] w; output float f; bit[3] unseen;
        w[0] = n; w[1] = int(b); f = v[1] + float(a);
    """
    entry = find_entry(read(body))
    assert [name.data for name in entry.attributes[PARAMETER_NAMES]] == ["n", "b", "v", "a"]
    assert [name.data for name in entry.attributes[OUTPUT_NAMES]] == ["w", "f"]
    args = [5, [False, True], [1.0, 0.5], -math.pi]
    assert result(body, args) == pytest.approx((5, 2, 0.5 + math.pi))


def test_without_outputs_every_global_bit_register_is_output():
    body = "qubit q; bit[2] c; int n; bit d; x q; d = measure q; { bit e = 1; }"
    assert result(body) == (0, 0, 1)
    assert result("qubit q; x q;\n@xquake.scratch\nbit c = measure q; measure q;") == ()


def test_a_condition_of_version_2_reads_bit_0_as_lowest_at_any_width():
    body = f"qreg q[2]; creg c[70]; x q[0]; measure q[0] -> c[69]; if (c == {2**69}) x q[1];"
    (output,) = outcomes(read(body + "measure q[1] -> c[0];", 2))
    assert output == (1, *[0] * 68, 1)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("o = 2 / k;", "division by zero"),
        ("float f = 3 * 2 ** (k - 1);", "negative power of an integer"),
        ("qubit q; pow(2 ** (k - 1)) @ z q;", "negative power of an integer"),
        ("qubit[2] q; uint[64] u = k; h q[u - 1];", "too large"),
        ("qubit[2] q; h q[k + 2];", "out of range for 'q', which has 2 qubits"),
        ("array[int, 2] v; o = v[k - 3];", "out of range for 'v'"),
        ("qubit[4] q; cx q[0:k], q[2:3];", "differ in size"),
        ("def f(int n) -> int { if (n > 0) return 1; } o = f(k);", "without returning"),
        ("for int i in [0:k:3] {}", "step of a range is zero"),
    ],
)
def test_a_fault_at_run_time_is_reported(body, message):
    with pytest.raises(CompileError, match=message):
        result(f"input int k; output int o; {body}", [0])


@pytest.mark.parametrize(
    ("type", "value"), [("uint[4]", 16), ("int[4]", 8), ("uint", -1), ("array[int[4], 2]", [1, -9])]
)
def test_an_input_must_fit_its_type(type, value):
    with pytest.raises(CompileError, match="the input 'n' does not fit"):
        result(f"input {type} n;", [value])


def test_a_division_of_integers_that_is_meant_as_a_fraction_warns():
    with pytest.warns(CompileWarning, match="write 1.0 / 2"):
        assert result("output float o; o = 1 / 2 * pi;") == (0.0,)
    with pytest.warns(CompileWarning, match="write 1.0 for"):
        assert result("output float o; int k = 2; o = 1 / 2 ** k;") == (0.0,)
