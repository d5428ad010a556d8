"""Runs QIR on the QIR Alliance's qir-runner, which shares no code with xquake."""

import re
import subprocess
import sys
from collections import Counter
from math import sqrt
from pathlib import Path

import qirrunner

_RY = re.compile(r'call void @"?__quantum__qis__ry__body"?\(double [^,]+, (.*)\)[^)\n]*$', re.M)
_RZ = "__quantum__qis__rz__body"
_SCALARS = {"RESULT": int, "INT": int, "DOUBLE": float, "BOOL": lambda text: int(text == "true")}


def records(qir: str | bytes, shots: int = 1, seed: int = 1) -> list[list[list[str]]]:
    """For each shot, the kind, value and label of each record. The program must not fail."""
    handler = qirrunner.OutputHandler()
    data = qir if isinstance(qir, bytes) else past_rotation_bug(qir).encode()
    qirrunner.run_bytes(data, None, shots, seed, handler.handle)
    return [
        [line.split("\t")[1:] for line in shot.splitlines() if line.startswith("OUTPUT\t")]
        for shot in handler.get_output().split("START\n")[1:]
    ]


def counts(qir: str | bytes, shots: int = 1000, seed: int = 1) -> Counter[tuple]:
    """How often each output occurs, as a flat tuple of numbers in which bits are 0 and 1."""
    return Counter(
        tuple(_SCALARS[row[0]](row[1]) for row in shot if row[0] in _SCALARS)
        for shot in records(qir, shots, seed)
    )


def output(qir: str | bytes) -> tuple:
    """The flat output of a program that always gives the same one."""
    (only,) = counts(qir, 8)
    return only


def assert_distribution(qir: str | bytes, expected: dict[tuple, float], shots: int = 2000) -> None:
    """Each output occurs as often as `expected` says, within five standard deviations."""
    found = counts(qir, shots)
    for outcome in {*found, *expected}:
        chance = min(expected.get(outcome, 0.0), 1.0)
        slack = 5 * sqrt(shots * chance * (1 - chance)) + (3 if chance > 1e-12 else 0)
        assert abs(found[outcome] - shots * chance) <= slack + 1e-6, (outcome, chance, found)


def failure(qir: str) -> str:
    """The message with which a program stops. A failure ends the runner's whole process."""
    command = [Path(sys.executable).with_name("qir-runner")]
    done = subprocess.run(command, input=qir, capture_output=True, text=True, timeout=120)
    message = re.search(r"panicked at [^\n]*lib\.rs[^\n]*\n(.*)", done.stderr)
    assert done.returncode != 0 and message, done
    return message[1]


def past_rotation_bug(text: str) -> str:
    """qir-runner 0.9.7 negates an ry that follows rx(π), unless an rz stands between them."""
    if "qis__rx__body" not in text:
        return text
    declaration = "" if _RZ in text else f"\ndeclare void @{_RZ}(double, ptr)\n"
    return _RY.sub(rf"call void @{_RZ}(double 0.0, \1)\n  \g<0>", text) + declaration
