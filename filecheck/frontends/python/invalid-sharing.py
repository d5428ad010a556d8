# A kernel is refused where Python's sharing of an object, or its own methods, would be lost.
# RUN: xquake-opt %s --entry k --split-input-file='# -----' --verify-diagnostics
# ruff: noqa (these programs are wrong on purpose)
# fmt: off

import numpy as np
from xquake import kernel

MATRIX = np.ones((2, 3))
@kernel
def k(n: int) -> float:
    # expected-error @below {{a kernel cannot take the size of a numpy array with several axes}}
    return MATRIX.size

# -----

import numpy as np
from xquake import kernel

@kernel
def k(n: int) -> float:
    m = np.array([[1, n]])
    # expected-error @below {{a kernel cannot call the copy() of a numpy array with several axes}}
    # expected-hint @below {{copy it with np.array()}}
    m = m.copy()
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
def k(n: int) -> float:
    m = np.array([[1], [n]])
    # expected-error @below {{a kernel cannot assign a row of a numpy array with several axes}}
    m[0] = m[1]
    return 0

# -----

import numpy as np
from xquake import kernel

ROWS = [np.ones(2), np.ones(2)]
@kernel
# expected-error @below {{'+' on lists is refused where they may be numpy arrays}}
def add_rows() -> int: return len(ROWS[0] + ROWS[1])
@kernel
def k(n: int) -> float:
    return len(ROWS) + add_rows()

# -----

import numpy as np
from dataclasses import dataclass
from xquake import kernel

@dataclass
class Vector: xs: np.ndarray
@kernel
# expected-error @below {{'+' on lists is refused where they may be numpy arrays}}
def add_fields(v: Vector) -> int: return len(v.xs + v.xs)
@kernel
def k(n: int) -> float:
    return add_fields(Vector([1.0]))

# -----

import numpy as np
from xquake import kernel

@kernel
def fill(xs: list[float]) -> int:
    xs[0] = 5.0
    return 0
@kernel
def k(n: int) -> float:
    xs = np.zeros(3)
    # expected-error @below {{a slice of a numpy array is a view, which a kernel that sets items lacks}}
    fill(xs[1:])
    return 0

# -----

from xquake import kernel

@kernel
def k(n: int) -> float:
    xs = [n]
    # expected-error @below {{an element must be list[float], not list[int]}}
    # expected-hint @below {{the list has other names, so it is not converted}}
    m = [xs, [0.5]]
    xs[0] = 7
    return 0

# -----

from xquake import kernel

@kernel
def k(n: int) -> float:
    xs, m = [n], [[0.5]]
    # expected-error @below {{an element of 'm' must be list[float], not list[int]}}
    # expected-hint @below {{the list has other names, so it is not converted}}
    m[0] = xs
    return 0

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Floats: xs: list[float]
@kernel
def k(n: int) -> float:
    xs = [n]
    # expected-error @below {{the field 'xs' must be list[float], not list[int]}}
    # expected-hint @below {{the list has other names, so it is not converted}}
    f = Floats(xs)
    xs[0] = 7
    return 0

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Point: x: int
@kernel
def first(ps: list[Point]) -> Point: return ps[0]
@kernel
def k(n: int) -> float:
    ps = [Point(1)]
    # expected-error @below {{the call may share a Point, whose fields are set}}
    p = first(ps)
    p.x = n
    return 0

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Point: x: int
@kernel
def put(ps: list[Point], p: Point): ps[0] = p
@kernel
def k(n: int) -> float:
    ps = [Point(1)]
    p = Point(2)
    # expected-error @below {{the call may share a Point, whose fields are set}}
    put(ps, p)
    p.x = n
    return 0

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Point: x: int
@kernel
def k(n: int) -> float:
    p = Point(2)
    # expected-error @below {{the call may share a Point, whose fields are set}}
    other = (lambda: p)()
    other.x = n
    return 0

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Point: x: int
@kernel
def k(n: int) -> float:
    p = Point(2)
    def f():
        # expected-error @below {{this Point may be shared, so its fields cannot be set}}
        p.x = n
    f()
    return 0

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass(eq=False)
class Token: x: int
@kernel
def k(n: int) -> float:
    # expected-error @below {{a kernel cannot run the '==' of 'Token'}}
    return Token(n) == Token(n)

# -----

from dataclasses import dataclass
import dataclasses
from xquake import kernel

@dataclass
class Tagged:
    x: int
    tag: int = dataclasses.field(compare=False)
@kernel
def k(n: int) -> float:
    # expected-error @below {{a kernel cannot run the '==' of 'Tagged'}}
    return Tagged(n, 1) == Tagged(n, 2)

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Doubled:
    x: int
    def __init__(self, x): self.x = 2 * x
@kernel
def k(n: int) -> float:
    # expected-error @below {{a kernel cannot run the __init__ of 'Doubled'}}
    return Doubled(n).x

# -----

from xquake import kernel

@kernel
def k(n: int) -> float:
    # expected-error @below {{a variable cannot hold an iterator}}
    return (lambda it: sum(it) + sum(it))(reversed([1, n]))

# -----

from xquake import kernel

@kernel
def k(n: int) -> float:
    # expected-error @below {{a variable cannot hold an iterator}}
    r = reversed(range(n))
    for k in range(n):
        n = sum(r)
    return 0

# -----

from xquake import kernel

@kernel
def k(n: int) -> float:
    # expected-error @below {{a variable cannot hold an iterator}}
    r = reversed(range(n))
    sums = [sum(r) for k in range(n)]
    return 0

# -----

from xquake import kernel

@kernel
def k(n: int) -> float:
    # expected-error @below {{a variable cannot hold an iterator}}
    r = reversed(range(n))
    twice = sum(r) + sum(r)
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
def fill(xs: list[float]) -> int:
    xs[0] = 5.0
    return 0
@kernel
def relay(xs: list[float]) -> int: return fill(xs)
@kernel
def k(n: int) -> float:
    xs = np.zeros(3)
    # expected-error @below {{a slice of a numpy array is a view, which a kernel that sets items lacks}}
    relay(xs[1:])
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
def fill(xs: list[float]) -> int:
    xs[0] = 5.0
    return 0
@kernel
def k(n: int) -> float:
    xs = np.zeros(3)
    # expected-error @below {{a slice of a numpy array is a view, which a kernel that sets items lacks}}
    ys = xs[1:]
    fill(xs)
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
# expected-error @below {{a slice of a numpy array is a view, which a kernel that sets items lacks}}
def tail(xs: np.ndarray) -> np.ndarray: return xs[1:]
@kernel
def k(n: int) -> float:
    xs = np.zeros(3)
    ys = tail(xs)
    xs[1] = 1
    return 0

# -----

from xquake import kernel

@kernel
def poke(xs: list[int]) -> int:
    xs[0] = 8
    return 0
@kernel
def k(n: int) -> float:
    xs = [n]
    # expected-error @below {{an element must be list[float], not list[int]}}
    # expected-hint @below {{the list has other names, so it is not converted}}
    m = [xs, [0.5]]
    poke(xs)
    return 0

# -----

from xquake import kernel

@kernel
def poke(xs: list[int]) -> int:
    xs[0] = 8
    return 0
@kernel
def k(n: int) -> float:
    # expected-error @below {{an element must be list[float], not list[int]}}
    # expected-hint @below {{the list has other names, so it is not converted}}
    (lambda xs: [xs, [0.5]][poke(xs)][0])([n])
    return 0

# -----

from xquake import kernel

@kernel
def k(n: int) -> float:
    xs = [n]
    # expected-error @below {{the expression must be tuple[list[float], int], not tuple[list[int], int]}}
    # expected-hint @below {{the list has other names, so it is not converted}}
    pair = (xs, 1) if n else ([0.5], 1)
    xs[0] = 7
    return 0

# -----

from xquake import kernel

@kernel
def poke(xs: list[int]) -> int:
    xs[0] = 8
    return 0
@kernel
def poke_then_read(a: list[int], b: list[float]) -> float: return poke(a) + b[0]
@kernel
def k(n: int) -> float:
    xs = [n]
    # expected-error @below {{the argument 'b' of 'poke_then_read' must be list[float], not list[int]}}
    # expected-hint @below {{the list has other names, so it is not converted}}
    poke_then_read(xs, xs)
    return 0

# -----

from xquake import kernel

@kernel
def poke_pair(pair: tuple[list[float], int]): pair[0][0] = 8.0
@kernel
def k(n: int) -> float:
    xs = [n]
    # expected-error @below {{the argument 'pair' of 'poke_pair' must be tuple[list[float], int], not tuple[list[int], int]}}
    # expected-hint @below {{the callee may write to the list, so it is not converted}}
    poke_pair((xs, 1))
    return 0

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Point: x: int
@kernel
def same_point(p: Point) -> Point: return p
@kernel
def k(n: int) -> float:
    p = Point(1)
    # expected-error @below {{the call may share a Point, whose fields are set}}
    ps = [same_point(p) for _ in range(2)]
    p.x = n
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
def k(n: int) -> float:
    xs = [0.5]
    for _ in range(n):
        # expected-error @below {{'+' on lists is refused where they may be numpy arrays}}
        n = len(xs + xs)
        xs = np.ones(1)
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
def same(xs: list[int]) -> list[int]: return xs
@kernel
def k(n: int) -> float:
    # expected-error @below {{'==' on lists is refused where they may be numpy arrays}}
    same = (np.ones(2), 1) == (np.ones(2), 1)
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
def k(n: int) -> float:
    # expected-error @below {{a numpy array is true or false only if it has exactly one item}}
    n = bool(np.zeros(2))
    return 0

# -----

import numpy as np
from xquake import kernel

@kernel
def k(n: int) -> float:
    # expected-error @below {{this may be a list or a numpy array, which are true in different cases}}
    n = bool(np.zeros(1) if n else [0.0])
    return 0

# -----

from xquake import kernel

def other_kernel(function): return lambda: 5
@kernel
def k(n: int) -> float:
    @other_kernel
    # expected-error @below {{an inner function can have no decorator but @kernel}}
    def f() -> int: return 1
    return f()

# -----

from typing import Callable
from xquake import kernel, qubit

@kernel
def flipper() -> Callable[[], None]:
    r = qubit()
    # expected-error @below {{the result of 'flipper' holds qubits that are released where their block ends}}
    return lambda: x(r)
@kernel
def k(n: int) -> float:
    flipper()()
    return 0
