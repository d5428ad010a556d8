"""Arrays, lists, dataclasses and closures with two names are as in Python."""

import pytest

import xquake
from helpers import qir_runner
from helpers.python_kernels import define, outputs

AROUND = """
import dataclasses, enum, types
class Word(str, enum.Enum): XY = "XY"
@dataclass
class Point: x: int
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
def put(ps: list[Point], p: Point): ps[0] = p
@kernel
def second(n: int) -> Callable[[], int]:
    xs = [n, n + 1]
    return lambda: xs[1]
@kernel
def poke(xs: list[int]) -> int:
    xs[0] = 8
    return 0
@kernel
def same(xs: list[int]) -> list[int]: return xs
@kernel
def count_to(n: int) -> list[int]: return list(range(n))
@kernel
def tail(xs: np.ndarray) -> np.ndarray: return xs[1:]
@kernel
def is_true(xs: np.ndarray) -> bool: return bool(xs)
tools, length = types.SimpleNamespace(max=poke), len
GRID, TWINS, PAIR, ZERO = [[1, 2], [3, 4]], [[1, 2]] * 2, ([1, 2], 3), np.zeros((1, 1))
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
    "xs = [1, 2]\ntools.max(xs)\nreturn xs[0]": 8,
    "xs = [1, 2]\nreturn (lambda len: len(xs))(poke) + xs[0]": 8,
    "xs = [1, 2]\nreturn sum([any(xs) for any in (poke,)]) + xs[0]": 8,
    "any = poke\ndef f() -> int:\n  xs = [1]\n  return any(xs) + xs[0]\nreturn f()": 8,
    "xs = [1, 2]\nreturn len(qvector(xs[length(xs) - 1]))": 2,
    "rows = GRID\nfor row in rows:\n  row[1] = n\nreturn rows[0][1]": 3,
    "rows = GRID\npoke(rows[1])\nreturn rows[1][0]": 8,
    "return sum([poke(row) + row[0] for row in GRID])": 16,
    "pair = PAIR\npoke(pair[0])\nreturn pair[0][0]": 8,
    "rows = TWINS\nrows[0][0] = n\nreturn rows[1][0]": 3,
    "m = np.array(TWINS)\nm[0][0] = n\nreturn m[1][0]": 1,
    "xs: list[float] = count_to(n)\nxs[0] = 0.5\nreturn sum(xs)": 3.5,
    "m: list[list[float]] = [[0] * n for _ in range(n)]\nm[0][0] = 0.5\nreturn m[0][0]": 0.5,
    "xs = [n]\nys: list[float] = same(xs)\nxs[0] = 7\nreturn ys[0]": 7,
    "xs = [n]\nm: list[list[float]] = [xs]\nxs[0] = 7\nreturn m[0][0]": 7,
    "xs = [n]\npoke(xs)\nreturn total(xs)": 8,
    "return [lambda: i for i in (1, 2)][0]()": 2,
    "q, m = qubit(), False\nfs = [lambda: m + i for i in (n,)]\nx(q)\nm = mz(q)\nreturn fs[0]()": 4,
    "return bool(ZERO) + 2 * bool(np.ones(n - 2)) + 4 * bool([0.0 * n])": 6,
    "return is_true(np.zeros(1)) + 2 * bool(tail(np.zeros(2))) + 4 * bool(list(np.zeros(1)))": 4,
    "xs = np.array([1, 0])\nreturn bool(xs[1:]) + 2 * bool(xs.copy()[:1])": 2,
    "xs = np.zeros(n)\nreturn len([n] + [1, 2])": 3,
}


@pytest.mark.parametrize("body", RESULTS)
def test_results(body):
    kernel = define(body, "(n: int) -> float", AROUND)
    assert list(outputs(kernel, 3)) == [RESULTS[body]]
    assert qir_runner.output(xquake.compile(kernel, args=[3])) == (RESULTS[body],)
