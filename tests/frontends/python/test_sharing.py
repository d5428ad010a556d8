"""Arrays, lists, dataclasses and closures with two names are as in Python, or are refused."""

import pytest

import xquake
from helpers import qir_runner
from helpers.python_kernels import define, outputs, verified

AROUND = """
import dataclasses, enum
MATRIX, ROWS = np.ones((2, 3)), [np.ones(2), np.ones(2)]
class Word(str, enum.Enum): XY = "XY"
@dataclass
class Point: x: int
@dataclass
class Floats: xs: list[float]
@dataclass
class Vector: xs: np.ndarray
@dataclass(eq=False)
class Token: x: int
@dataclass
class Tagged:
    x: int
    tag: int = dataclasses.field(compare=False)
@dataclass
class Doubled:
    x: int
    def __init__(self, x): self.x = 2 * x
SIX = Doubled(3)
@kernel
def fill(xs: list[float]) -> int:
    xs[0] = 5.0
    return 0
@kernel
def total(xs: list[float]) -> float: return sum(xs)
@kernel
def first(ps: list[Point]) -> Point: return ps[0]
@kernel
def put(ps: list[Point], p: Point): ps[0] = p
@kernel
def add_rows() -> int: return len(ROWS[0] + ROWS[1])
@kernel
def add_fields(v: Vector) -> int: return len(v.xs + v.xs)
@kernel
def second(n: int) -> Callable[[], int]:
    xs = [n, n + 1]
    return lambda: xs[1]
@kernel
def flipper() -> Callable[[], None]:
    r = qubit()
    return lambda: x(r)
"""
RESULTS = {
    "rows = [[1, n]]\nm = np.array(rows)\nm[0][0] = 9\nreturn rows[0][0]": 1,
    "m = [[n, 1]]\nrow: list[float] = m[0]\nrow[0] = 7\nreturn m[0][0]": 7,
    "m = [[n, 1], [0.5, 1]]\nm[0][1] = 0.25\nreturn sum(m[0])": 3.25,
    "return (lambda xs: fill(xs) + xs[0])([1.0])": 5,
    "return total(np.ones(n)[1:])": 2,
    "f, g = second(n), second(7)\nreturn f()": 4,
    "return sum([2**-i for i in range(n)])": 1.75,
    "return len(Word.XY)": 2,
    "return SIX.x": 6,
    "return len([() for _ in range(n) for _ in range(2)])": 6,
    "a, b = Tagged(n, 5)\nreturn a * b": 15,
    "ps = [Point(n)]\np = ps[0].copy()\np.x += 1\nput(ps, p.copy())\nreturn ps[0].x": 4,
}
REFUSED = {
    "return MATRIX.size": "the size of a numpy array with several axes",
    "m = np.array([[1, n]])\nm = m.copy()": "copy it with np.array()",
    "m = np.array([[1], [n]])\nm[0] = m[1]": "cannot assign a row",
    "return len(ROWS) + add_rows()": "'+' on lists is refused",
    "return add_fields(Vector([1.0]))": "'+' on lists is refused",
    "xs = np.zeros(3)\nfill(xs[1:])": "is a view",
    "xs = [n]\nm = [xs, [0.5]]\nxs[0] = 7": "the list has other names",
    "xs, m = [n], [[0.5]]\nm[0] = xs": "the list has other names",
    "xs = [n]\nf = Floats(xs)\nxs[0] = 7": "the list has other names",
    "ps = [Point(1)]\np = first(ps)\np.x = n": "may share a Point",
    "ps = [Point(1)]\np = Point(2)\nput(ps, p)\np.x = n": "may share a Point",
    "p = Point(2)\nother = (lambda: p)()\nother.x = n": "may share a Point",
    "p = Point(2)\ndef f():\n  p.x = n\nf()": "may be shared",
    "return Token(n) == Token(n)": "the '==' of 'Token'",
    "return Tagged(n, 1) == Tagged(n, 2)": "the '==' of 'Tagged'",
    "return Doubled(n).x": "the __init__ of 'Doubled'",
    "return (lambda it: sum(it) + sum(it))(reversed([1, n]))": "cannot hold an iterator",
    "flipper()()\nreturn 0": "holds qubits that are released",
}


@pytest.mark.parametrize("body", RESULTS)
def test_results(body):
    kernel = define(body, "(n: int) -> float", AROUND)
    assert list(outputs(kernel, 3)) == [RESULTS[body]]
    assert qir_runner.output(xquake.compile(kernel, args=[3])) == (RESULTS[body],)


@pytest.mark.parametrize("body", REFUSED)
def test_refusals(body):
    with pytest.raises(xquake.CompileError) as caught:
        verified(define(body, "(n: int) -> float", AROUND))
    assert REFUSED[body] in str(caught.value)
    assert caught.value.location.text
