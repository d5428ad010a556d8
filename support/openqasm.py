"""Define the keywords, names and attributes on which OpenQASM's reader and writer must agree."""

_COMMON = "OPENQASM include qreg creg gate measure reset barrier if"
_ONLY_IN_3 = """
    defcalgrammar def cal defcal extern box let break continue else end return for while in switch
    case default nop pragma input output const readonly mutable qubit bool bit int uint float angle
    complex array void duration stretch gphase inv pow ctrl negctrl durationof delay true false
"""
KEYWORDS = {
    2: frozenset([*_COMMON.split(), "opaque"]),
    3: frozenset([*_COMMON.split(), *_ONLY_IN_3.split()]),
}

STANDARD_FILES = {2: "qelib1.inc", 3: "stdgates.inc"}

QISKIT_ADDITIONS = frozenset(
    ["u", "u0", "p", "cp", "cu", "sx", "sxdg", "csx", "swap", "cswap", "crx", "cry", "rxx", "rzz"]
) | {"c3x", "c4x", "c3sqrtx", "rccx", "rc3x"}
"""The gates in Qiskit's qelib1.inc that the original lacks. A program may define them itself."""

PHYSICAL_REGISTER = "$"
"""The name of the register that holds `$0` up to the highest physical qubit in use."""

SCRATCH_ANNOTATION = "xquake.scratch"
"""Keeps a bit register out of the output of a program that declares no `output`."""

ANGLE_PRECISION = 62
"""A float is rounded to at most this many bits of an angle, so that they fit a signed integer."""

ANGLE_WIDTH = "xquake.angle"
"""The attribute with the width n on an op that computes an `angle[n]`, or 0 for a plain `angle`.

On `arith.divf`: the first operand, in radians, is being converted to such an angle.
On `math.floor`: the result counts the periods of 2π that this conversion takes off those radians.
On `arith.fptosi` or `arith.shli`: the result, modulo 2^n, is the angle nearest to those radians.
On other integer ops: the result, modulo 2^n, is an angle that is computed from such angles.
On `arith.sitofp` or `arith.uitofp`: the operand is such an angle.
The ops compute the same without the attribute, so any pass may drop it.
"""
