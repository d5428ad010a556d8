# What is outside the language gets an error at its line.
# RUN: xquake-opt %s --entry k --split-input-file='# -----' --verify-diagnostics
# ruff: noqa (these programs are wrong on purpose)
# fmt: off

# Statements and calls that only the host can run.
from xquake import kernel

@kernel
def k():
    # expected-error @below {{a kernel cannot use 'try'}}
    try: pass
    finally: pass

# -----

from xquake import kernel

@kernel
def k():
    # expected-error @below {{a kernel cannot use 'import'}}
    import os

# -----

from xquake import kernel

@kernel
def k():
    # expected-error @below {{a kernel cannot use a dict}}
    d = {}

# -----

from xquake import kernel

@kernel
def k(n: int):
    # expected-error @below {{a kernel cannot call 'print'}}
    print(n)

# -----

from xquake import kernel

def plain(): pass
@kernel
def k():
    # expected-error @below {{a kernel cannot call 'plain'}}
    # expected-hint @below {{decorate it with @kernel, or call it outside the kernel}}
    plain()

# -----

# Gates and their operands.
from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{the name 'hh' is not defined}}
    hh(q)

# -----

import xquake as cudaq
from xquake import kernel

@kernel
def k():
    # expected-error @below {{a kernel cannot use 'qvectr' of xquake}}
    # expected-hint @below {{did you mean 'qvector'?}}
    cudaq.qvectr(2)

# -----

import xquake as cudaq
from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{a kernel cannot use 'h' of xquake}}
    # expected-hint @below {{a gate needs no module: write h(...)}}
    cudaq.h(q)

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{the function 'x' has no attribute 'control' in a kernel}}
    # expected-hint @below {{it can be called as it is, or with .ctrl or .adj}}
    x.control(q[0], q[1])

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{'rx' takes 1 angle, then 1 target, but gets qubit}}
    rx(q[0])

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{'x.ctrl' takes controls, then 1 target, but gets qubit}}
    x.ctrl(q[0])

# -----

from xquake import kernel

@kernel
def k(n: int):
    # expected-error @below {{a target of 'h' must be a qubit or a register, not int}}
    h(n)

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{a target of 'h' must be a qubit or a register, not a negated control}}
    h(~q[0])

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{'swap' acts on 2 qubits, not on 3}}
    swap(q)

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{index 3 is out of range for 'q', which has 3 qubits}}
    h(q[3])

# -----

from xquake import kernel, qvector

@kernel
def k(n: int):
    q = qvector(3)
    # expected-error @below {{an index must be an int, not float}}
    # expected-hint @below {{round it with int(), or divide with //}}
    h(q[n / 2])

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{these qubits are out of range for the register, which has 3 qubits}}
    q.front(4)

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{the Pauli word 'XY' has 2 letters for 3 qubits}}
    exp_pauli(1, q, 'XY')

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{the Pauli word 'XYW' must be made of I, X, Y and Z}}
    exp_pauli(1, q, 'XYW')

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{qubit is neither true nor false}}
    # expected-hint @below {{measure it with mz()}}
    if q[0]: pass

# -----

# Allocations.
from xquake import kernel, qvector

@kernel
def k():
    # expected-error @below {{the number of amplitudes must be a power of two above 1, not 3}}
    qvector([1, 0, 0])

# -----

from xquake import kernel, qvector

@kernel
def k():
    # expected-error @below {{the amplitudes have norm 1.41421356, not 1}}
    qvector([1, 1])

# -----

from xquake import kernel, qvector

@kernel
def k():
    # expected-error @below {{the number of qubits is negative}}
    qvector(-1)

# -----

from xquake import kernel, qvector

@kernel
def k():
    # expected-error @below {{this register exceeds the limit of 250,000 qubits}}
    qvector(10**9)

# -----

from xquake import kernel

@kernel
def k():
    # expected-error @below {{this list exceeds the limit of 268,435,456 bytes in one file or one classical array}}
    xs = [0] * 10**12

# -----

# Numbers and calls.
from xquake import kernel

@kernel
def number(n: int) -> int: return n
@kernel
def k():
    # expected-error @below {{integer overflow: 18446744073709551616 does not fit in 64 bits}}
    number(2**64)

# -----

from xquake import kernel

@kernel
def number(n: int) -> int: return n
@kernel
def k():
    # expected-error @below {{integer overflow: the result of '**' does not fit in 64 bits}}
    number(10**10**10)

# -----

from xquake import kernel

@kernel
def number(n: int) -> int: return n
@kernel
def k():
    # expected-error @below {{integer division or modulo by zero}}
    number(1 // 0)

# -----

from xquake import kernel

@kernel
def number(n: int) -> int: return n
@kernel
def k():
    # expected-error @below {{the argument 'n' of 'number' must be int, not complex}}
    number(1j)

# -----

import numpy as np
from xquake import kernel

@kernel
def k():
    xs = np.zeros(2)
    # expected-error @below {{a slice of a numpy array is a view, which a kernel that sets items lacks}}
    ys = xs[1:]
    ys[0] = 1

# -----

from xquake import kernel

@kernel
def number(n: int) -> int: return n
@kernel
def k():
    # expected-error @below {{cannot call 'number': too many positional arguments}}
    number(1, 2)

# -----

import xquake as cudaq
from xquake import kernel

@kernel
def number(n: int) -> int: return n
@kernel
def k():
    # expected-error @below {{adjoint takes no kernel that returns a value}}
    cudaq.adjoint(number, 1)

# -----

from xquake import kernel

@kernel
def k(n: int):
    # expected-error @below {{'k' returns int, but declares no result}}
    # expected-hint @below {{annotate it with -> int}}
    return n

# -----

# Lists, tuples and dataclasses.
from xquake import kernel

@kernel
def k(n: int):
    xs = [n]
    # expected-error @below {{a kernel cannot use 'append': the length of a list is fixed}}
    xs.append(1)

# -----

from xquake import kernel

@kernel
def k(n: int):
    xs = [n]
    # expected-error @below {{'xs' is list[int], and cannot hold float}}
    xs[0] = 0.5

# -----

from xquake import kernel

@kernel
def fill(xs: list[float]): xs[0] = 1.0
@kernel
def k(n: int):
    xs = [n]
    # expected-error @below {{the argument 'xs' of 'fill' must be list[float], not list[int]}}
    # expected-hint @below {{the callee may write to the list, so it is not converted}}
    fill(xs)

# -----

from xquake import kernel

TABLE = [1, 2]
@kernel
def k():
    # expected-error @below {{'TABLE' is a constant, and cannot be changed}}
    TABLE[0] = 1

# -----

import numpy as np
from xquake import kernel

ARRAY = np.ones(2)
@kernel
def k():
    # expected-error @below {{'+' on lists is refused where they may be numpy arrays}}
    xs = ARRAY + ARRAY

# -----

import numpy as np
from xquake import kernel

ARRAY = np.ones(2)
@kernel
def k():
    # expected-error @below {{'*' does not take list[float] and int}}
    xs = ARRAY * 2

# -----

from xquake import kernel, qvector

@kernel
def k():
    q = qvector(3)
    # expected-error @below {{3 values cannot be unpacked into 2 names}}
    a, b = q

# -----

from dataclasses import dataclass
from xquake import kernel

@dataclass
class Point: x: int
@kernel
def k():
    p = Point(1)
    other = p
    # expected-error @below {{this Point may be shared, so its fields cannot be set}}
    p.x = 2

# -----

# A variable has one type and a value on every path that reads it.
from xquake import kernel, qvector

@kernel
def k(n: int):
    q = qvector(3)
    v = 1
    # expected-error @below {{'v' is qview on one path, and int on another}}
    if n:
        v = q
    h(v)

# -----

from xquake import kernel, qubit, qvector

@kernel
def k(n: int):
    q = qvector(3)
    r = q[0]
    # expected-error @below {{'r' holds qubits that are released where their block ends}}
    for i in range(n):
        r = qubit()
    h(r)

# -----

from xquake import kernel, qvector

@kernel
def k(n: int):
    q = qvector(3)
    if n:
        r = q[0]
    # expected-error @below {{the variable 'r' may be used before it has a value}}
    h(r)

# -----

from xquake import kernel, qvector

@kernel
def k(n: int):
    q = qvector(3)
    for i in range(n):
        # expected-error @below {{the variable 'v' may be used before it has a value}}
        rx(v, q)
        v = 1

# -----

from xquake import kernel

@kernel
def k():
    def f():
        # expected-error @below {{the inner function 'f' cannot call itself}}
        f()
    f()

# -----

# Signatures.
from xquake import kernel

@kernel
# expected-error @below {{the parameter 'n' of 'k' needs a type annotation}}
def k(n):
    pass

# -----

from xquake import kernel

@kernel
# expected-error @below {{a kernel cannot use the type 'dict'}}
def k(n: dict):
    pass

# -----

from xquake import kernel

@kernel
# expected-error @below {{'list' must say which types it has, as in list[int]}}
def k(n: list):
    pass

# -----

from xquake import kernel

@kernel
# expected-error @below {{the annotation 'Missing' fails: name 'Missing' is not defined}}
def k(n: 'Missing'):
    pass

# -----

from xquake import kernel, qubit

@kernel
# expected-error @below {{a tuple that is passed or returned must hold only qubits and registers, or none}}
def k(n: tuple[int, qubit]):
    pass

# -----

from xquake import kernel

@kernel
# expected-error @below {{a kernel cannot have *args or **kwargs}}
def k(*n: int):
    pass

# -----

from xquake import kernel, qubit

@kernel
# expected-error @below {{a kernel cannot return qubits}}
def k() -> qubit:
    pass

# -----

from xquake import kernel

@kernel
# expected-error @below {{'k' ends without returning a value}}
def k() -> int:
    pass
