# What a measurement must not decide in a static kernel.
# RUN: xquake-opt %s -p specialize --split-input-file='# -----' --verify-diagnostics
# ruff: noqa: E402, F821 (each part is a program of its own, and gates need no import)

import xquake as cudaq


# The output has a fixed length, whether it is the measurements or a result.
@cudaq.kernel
def sometimes_measures():
    q = cudaq.qvector(2)
    h(q)
    # expected-error @below {{how much it measures depends}}
    if mz(q[0]):
        mz(q[1])


# -----

import xquake as cudaq


@cudaq.kernel
# expected-error @below {{the length of the output of 'tail' is not fixed}}
def tail() -> list[int]:
    q = cudaq.qubit()
    h(q)
    return [7, 8, 9][int(mz(q)) :]


# -----

import xquake as cudaq


# A loop that stays a loop cannot carry memory that an iteration allocates.
@cudaq.kernel
def last_failure() -> list[bool]:
    q = cudaq.qvector(2)
    bits = [False, False]
    # expected-error @below {{each iteration of this loop hands new memory}}
    while not mz(q[0]):
        h(q)
        bits = mz(q)
    return bits
