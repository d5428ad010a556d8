"""Classical code in a kernel means what it means to CPython."""

import ast
import cmath
import inspect
from functools import cache

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import xquake
from helpers import qir_runner
from helpers.python_kernels import classical_bodies, define, outputs, verified
from helpers.semantics import distribution
from xquake.support.diagnostics import CompileError

LEAST, MOST = -(2**63), 2**63 - 1
EDGES = [LEAST, LEAST + 1, -(2**32), -65, -1, 0, 1, 2, 62, 63, 64, 2**31, 2**53 + 1, MOST - 1, MOST]
small = st.integers(-7, 7)
integers = st.one_of(small, st.sampled_from(EDGES), st.integers(LEAST, MOST))
floats = st.one_of(small.map(float), st.floats(-1e6, 1e6), st.sampled_from([0.1, 2.0**53, 2.0**63]))
FAILS = "fails"


class _Watch(ast.NodeTransformer):
    def visit(self, node):
        node = self.generic_visit(node)
        if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            return [node, ast.Expr(self.visit_call(ast.Name(node.target.id, ast.Load())))]
        return (
            self.visit_call(node) if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call) else node
        )

    def visit_call(self, node):
        return ast.Call(ast.Name("watch", ast.Load()), [node], [])


def cpython(kernel, args):
    """What CPython gives, where an int beyond 64 bits is an error."""

    def watch(value):
        if isinstance(value, int) and not LEAST <= value <= MOST:
            raise OverflowError
        return value

    tree = _Watch().visit(ast.parse(inspect.getsource(kernel.function)))
    tree.body[0].decorator_list = []
    names = {**kernel.function.__globals__, "watch": watch}
    exec(compile(ast.fix_missing_locations(tree), "<oracle>", "exec"), names)
    try:
        return names["k"](*[list(each) if isinstance(each, list) else each for each in args])
    except (ArithmeticError, IndexError, ValueError, NameError, AssertionError, MemoryError):
        return FAILS


def flat(value):
    if isinstance(value, list | tuple):
        return [number for item in value for number in flat(item)]
    return [value]


def agree(kernel, *args, tolerance=0.0):
    expected, module = cpython(kernel, args), _module(kernel)
    try:
        (found,) = distribution(module, args)
    except CompileError as error:
        assert expected == FAILS, str(error)
        assert error.location.line >= 3
        return
    assert expected != FAILS, found
    assert len(flat(found)) == len(flat(expected)), (found, expected)
    for ours, theirs in zip(flat(found), flat(expected)):
        assert ours == theirs or (tolerance and cmath.isclose(ours, theirs, rel_tol=tolerance))


_module = cache(verified)
_define = cache(define)


@pytest.mark.parametrize("symbol", ["+", "-", "*", "//", "%", "&", "|", "^", ">>", "<", "=="])
def test_integer_operators_at_the_edges(symbol):
    kernel = define(f"return a {symbol} b", "(a: int, b: int) -> int")
    for a in EDGES[::2]:
        for b in (LEAST, -3, -1, 0, 1, 64, MOST):
            agree(kernel, a, b)


@pytest.mark.parametrize("form", ["a {} ({})", "({1}) {0} a", "(a % 9) {} ({})"])
@given(st.sampled_from(["+", "-", "*", "//", "%", "&", "|", ">>", "<="]), integers, integers)
def test_checks_that_bounds_leave_out_are_not_needed(form, symbol, a, constant):
    agree(
        define(
            f"if a != a + 0:\n  return 0\nreturn {form.format(symbol, constant)}", "(a: int) -> int"
        ),
        a,
    )


@pytest.mark.parametrize("a", [LEAST, 3, MOST])
@pytest.mark.parametrize(
    "use",
    ["range(a, 5)[0]", "a << 0", "(a | 0) % 8", "a // 1 * 1 + 0", "min(a, 5)", "a if a else a"],
)
def test_an_interval_from_a_branch_does_not_hold_after_it(use, a):
    agree(define(f"if 0 < a < 5:\n  return {use}\nreturn (a + 1) ^ (a - 1)", "(a: int) -> int"), a)


def test_a_constant_array_of_single_floats_is_indexed_at_run_time():
    agree(define("return float(np.array([0.1, 0.2], dtype=np.float32)[i])", "(i: int) -> float"), 1)


@given(integers, st.integers(-2, 130), st.sampled_from(["a << b", "1 << b", "a ** b", "2 ** b"]))
@example(-1, 63, "a << b")
@example(0, 130, "a << b")
@example(-2, 63, "a ** b")
@example(2, 63, "a ** b")
@example(-1, 129, "a ** b")
@example(0, 63, "2 ** b")
def test_shifts_and_powers_overflow_exactly_when_python_needs_more_bits(a, b, expression):
    agree(_define(f"return {expression}", "(a: int, b: int) -> int"), a, max(b, 0))


@pytest.mark.parametrize(
    "expression",
    [
        "np.pi / 2**k",
        "np.pi / (1 << k)",
        "2**-k",
        "0.5 * -(3 * 2**k)",
        "1 / d",
        "float(3**k)",
        "1 - 2**-k",
        "1 / (d + 1)",
    ],
)
def test_a_power_that_is_used_as_a_float_is_computed_as_one(expression):
    kernel = define(f"d = 2**k\nreturn {expression}", "(k: int) -> float")
    for k in (0, 5, 99):
        assert list(outputs(kernel, k)) == [pytest.approx(kernel.function(k), rel=1e-15)]


@given(st.one_of(floats, integers), floats, st.sampled_from(["+", "*", "/", "//", "%", "<", "=="]))
@example(1, 0.1, "//")
@example(-1.5, 1.0, "%")
@example(2**53 + 1, 2.0**53, "==")
@example(MOST, 2.0**63, "<")
def test_float_operators(a, b, symbol):
    signature = f"(a: {type(a).__name__}, b: float) -> tuple[float, bool]"
    agree(_define(f"return a {symbol} b, b > a", signature), a, b)


@pytest.mark.parametrize(
    "expression",
    [
        "int(x), round(x), math.floor(x), math.ceil(x), math.trunc(x), abs(x), np.floor(x)",
        "math.sqrt(x), math.log(x), math.log(x, 3), math.log2(x), math.exp(x), x ** 0.5",
        "math.asin(x / 3), np.arctan(x), np.arctan2(x, 2), np.cosh(x), math.radians(x), x**3",
        "min(x, 1), max(2, x, -x), sum([x, 1, True]), float(np.float32(x)), divmod(x, 0.7)[0]",
        "(1j * x + 2).real, np.exp(1j * x).imag, abs(complex(x, 1) / 2j), cmath.phase(x + 1j)",
    ],
)
def test_library_functions(expression):
    kernel = define(f"return [{expression}]", "(x: float) -> list[float]")
    for x in (-2.5, 0.0, 0.3, 1.5, 2.5):
        agree(kernel, x, tolerance=1e-14)


@pytest.mark.parametrize(
    ("expression", "types", "cases"),
    [
        ("a ** b", "complex int", [(1j, 2), (1 + 1j, 7), (0.3 - 2j, -3), (0j, 0), (1j, 100)]),
        ("a ** b", "complex float", [(1j, 6.0), (4 + 0j, 0.5), (0j, 2.5), (1j, 101.0)]),
        ("a ** b", "int complex", [(3, 2 + 0j), (-1, 3 + 0j), (1, 2j)]),
        ("a**2 + a**-3 * a**0 + a ** (b % 4)", "complex int", [(1j, 3), (0.1 + 0.7j, 2)]),
        ("a / b", "complex complex", [(1 + 1j, 1 + 1j), (1, 0.1 + 3j), (1e300j, 1e300 + 1e299j)]),
        ("a // b", "float float", [(-0.5, -1), (0, -2), (-0.0, 2), (9.1e14, 0.3), (1e15, 0.3)]),
        ("a % b", "float float", [(-0.5, 2), (0.5, -2), (-4, 2), (4, -2), (-1e-20, 1)]),
        ("np.ceil(-0.5) * a * b", "float float", [(1, 1)]),
    ],
)
def test_arithmetic_has_the_bits_of_cpython_in_machine_code_too(expression, types, cases):
    first, second = types.split()
    body = f"z = {expression}\nreturn [z.real, z.imag]"
    kernel = define(body, f"(a: {first}, b: {second}) -> list[float]")
    kinds = {"int": int, "float": float, "complex": complex}
    for a, b in cases:
        a, b = kinds[first](a), kinds[second](b)
        expected = [float(part).hex() for part in kernel.function(a, b)]
        assert [part.hex() for part in kernel(a, b)] == expected, (a, b)
        assert [part.hex() for part in next(iter(outputs(kernel, a, b)))] == expected, (a, b)


def test_zero_to_a_negative_or_complex_power_stops_the_program():
    kernel = define("return (a**b).real", "(a: complex, b: complex) -> float")
    for exponent in (-1 + 0j, -0.5 + 0j, 1j):
        with pytest.raises(CompileError, match="division by zero"):
            outputs(kernel, 0j, exponent)


def test_a_comprehension_of_powers_is_a_list_of_floats_if_one_is():
    kernel = define("return [2 ** (i - 1) for i in range(3)]", "() -> list[float]")
    assert list(outputs(kernel)) == [(0.5, 1, 2)]


bounds = st.sampled_from(["", "a", "b", "2", "-2"])


@given(
    bounds, bounds, st.sampled_from(["", "c", "-1", "2"]), small, small, small, st.integers(0, 5)
)
def test_slices_of_lists_and_registers(start, stop, step, a, b, c, n):
    part, signature = f"[{start}:{stop}:{step}]", "(a: int, b: int, c: int, n: int) -> list[int]"
    of_list = _define(f"return list(range(n)){part}[:9][::-1]", signature)
    agree(of_list, a, b, c, n)
    if step == "c" and c == 0:
        return
    chosen = of_list.function(a, b, c, n)
    body = f"q = qvector(n)\nfor i, r in enumerate(q{part}[:9]):\n  if i < 2:\n    x(r)\nmz(q)"
    of_qubits = _define(body, signature.partition(" ->")[0])
    expected = tuple(int(k in chosen[::-1][:2]) for k in range(n))
    assert list(outputs(of_qubits, a, b, c, n)) == [expected]


PROGRAMS = {
    "a variable after a loop": "for i in range(a):\n  j = 2 * i\nreturn [i, j]",
    "a variable from one branch": "if a > 0:\n  v = 1\nif b > 0:\n  return [v]\nreturn []",
    "assigning the counter": "t = 0\nfor i in range(a):\n  i += 5\n  t += i\nreturn [t]",
    "ranges": "return list(range(a, b, a - 1)) + [len(range(b, a, -2)), a in range(b)]",
    "for else": """
        for i in range(a):
            if i == b:
                found = i
                break
        else:
            found = -1
        return [found]""",
    "while else": """
        while a < 4:
            a += 1
            if a == b:
                break
            if a % 2:
                continue
            b -= 1
        else:
            b = 100
        return [a, b]""",
    "while True": "while True:\n  v = a\n  a += 1\n  if a > b:\n    break\nreturn [v]",
    "widening": """
        t = 0
        for i in range(a):
            for j in range(b):
                t += 0.5
        return [int(2 * t)]""",
    "short circuits": "return [a and 7 // a, a or b, b == 0 or a % b == 0, 0 < a < 5 // a < b]",
    "aliases": "ys = xs\nys[a] = 9\nzs = xs[:]\nzs[0] = 8\nreturn xs + zs",
    "new lists in a loop": """
        old = xs
        for i in range(a):
            new = [old[-1] + i, old[0]]
            old[0] = 0
            old = new
        return old + xs""",
    "nested lists": """
        rows = [[0] * 2 for _ in range(3)]
        same = [[0, 0]] * 2
        rows[a][b] = same[0][1] = 5
        for i in range(2):
            rows[i] = [rows[i][0], i]
        return [v for row in rows for v in row] + same[1]""",
    "comprehensions": "return [i * j for i in range(a) if i != b for j in xs[:i] if j % 2]",
    "iterators": """
        return [i * u + v for i, (u, v) in enumerate(zip(xs, reversed(range(a))), b)]""",
    "a reversed range in a variable": """
        digits = 0
        for k in range(2):
            down = reversed(range(a + k))
            for i in down:
                digits = digits * 3 + i
        rest = reversed(range(b))
        return [digits, sum([i * i for i in rest])]""",
    "reductions": """
        return [sum(v * v for v in xs), max(xs[a:]), any(v > b for v in xs), all(xs), a in xs,
                xs[:2] == [3, b], (a, b) != (1, 2), bool(xs[a:]), min(v for v in xs if v > b)]""",
    "tuples": """
        p = (a, (b, 2))
        if a > b:
            p = (b, (a, 3))
        u, (v, w) = p
        return [u, v, p[1][-1], (u, v, w)[a]]""",
    "late binding": """
        def shifted(v: int) -> int:
            if v < 0:
                return 0
            return v + a
        twice = lambda f, v=b: f(f(v))
        first = shifted(b)
        if b > 0:
            a = 10
        return [first, twice(shifted)]""",
    "captured tables": "return [TABLE[a], GRID[b][0], len(GRID[a]), PAIRS[b][1], OPTIONS['n']]",
    "a list of functions": "return [f(b) for f in [lambda v: v + a, abs]]",
    "lists through calls": """
        rows = [[0]]
        def put(into: list[list[int]], row: list[int]) -> list[int]:
            into[0] = row
            return row
        for i in range(a):
            put(rows, [i, b])[0] += 1
        return rows[0]""",
    "items of a range with a variable step": """
        step = abs(a) + 1
        sites = range(0, 3, step)
        second = sites[1] if len(sites) > 1 else -1
        return [second, step >= 3, step < 3, list(reversed(sites))[0]]""",
    "inner loops that widen": """
        def total(start):
            for i in range(2):
                start += start
            rows[0] = int(start)
        rows = [0]
        for j in range(a):
            total(0.5)
            for start in (0.25, 1):
                for i in range(b):
                    start += 1
            last = xs[start % 3]
        return rows + [last]""",
    "asserts": "assert a != b, 'equal'\nreturn [a]",
    "dataclasses": """
        p = Point(a, y=xs)
        for i in range(b):
            p.x += i
            p.y[0] += 1
        return [p.x, p.z, xs[0], p == Point(a, xs)]""",
}
CONSTANTS = """
TABLE, GRID, PAIRS, OPTIONS = np.array([4, 5, 6]), [[1], [2, 3]], [(1, 2), (3, 4)], {"n": 7}
@dataclass
class Point:
    x: int
    y: list[int]
    z: int = 3
"""
SIGNATURE = "(a: int, b: int, xs: list[int]) -> list[int]"
CASES = [(0, 0), (1, 1), (2, 1), (3, 5), (-1, 0), (4, -2)]


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs(name):
    kernel = define(PROGRAMS[name], SIGNATURE, CONSTANTS)
    for a, b in CASES:
        agree(kernel, a, b, [3, 1, 4])


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs_on_qir_runner(name):
    kernel = define(PROGRAMS[name], SIGNATURE, CONSTANTS)
    answers = [((a, b, [3, 1, 4]), cpython(kernel, (a, b, [3, 1, 4]))) for a, b in CASES]
    args, expected = [answer for answer in answers if answer[1] != FAILS][-1]
    assert qir_runner.output(xquake.compile(kernel, args=args)) == tuple(expected)


def test_a_kernel_may_have_the_name_of_a_function_that_only_reads():
    before = "@kernel\ndef sum(xs: list[int]):\n    xs[0] = 7\n"
    assert list(outputs(define("xs = [1]\nsum(xs)\nreturn xs[0]", "() -> int", before))) == [7]


def test_an_overflow_stops_the_program_on_qir_runner():
    kernel = define("return a * a", "(a: int) -> int")
    assert "overflow" in qir_runner.failure(xquake.compile(kernel, args=[2**32]))


@given(classical_bodies(), small, small)
def test_random_programs(body, a, b):
    kernel = define(body, "(a: int, b: int) -> tuple[int, int, int, int]")
    try:
        _module(kernel)
    except CompileError as error:
        # What fails whatever the arguments is refused at once.
        assert cpython(kernel, (a, b)) == FAILS, str(error)
    else:
        agree(kernel, a, b)
