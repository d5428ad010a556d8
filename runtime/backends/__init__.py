"""Each back end runs QIR on one simulator. This module holds what they have in common."""

import re
from typing import NamedTuple

from xquake.lowering.qir.listing import Function, Listing
from xquake.lowering.qir.positions import Positions
from xquake.support.diagnostics import CompileError, UsageError, did_you_mean
from xquake.support.source import Location

BACKENDS = ("builtin", "qir-runner", "nvqir")

GENERATED = "<generated QIR>"
"""The name of a module that xquake compiled in order to run it."""


class Compiled(NamedTuple):
    listing: Listing
    entry: str | None = None
    names: tuple[str, ...] = ()
    """The source's name for the output, or for each of its members."""
    is_implicit: bool = False
    """Whether the output is every measurement, as the kernel returns nothing."""
    is_mapped: bool = False
    """Whether compiling has put the qubits on a platform, and so changed their numbers."""


class Job(NamedTuple):
    shots: int
    seed: int
    shows_progress: bool = False


def parse_backend(backend: str) -> tuple[str, str]:
    """Split a `--backend` into the back end's name and the simulator that follows "nvqir:"."""
    name, _, simulator = backend.partition(":")
    if name not in BACKENDS or (simulator and name != "nvqir"):
        hint = did_you_mean(name, BACKENDS) or "choose from builtin, qir-runner, nvqir[:simulator]"
        raise UsageError(f"unknown back end '{backend}'", hint=hint)
    return name, simulator


def failure(message: str, where: Location, hint: str | None = None) -> CompileError:
    """Return the error for a failed run. With debug information, `message` holds its location."""
    if found := re.match(r"(.+?):(\d+):(\d+): (.*)", message, re.DOTALL):
        message, where = found[4], Location(found[1], int(found[2]), int(found[3]))
    return CompileError(message, where, hint)


def find_entry(listing: Listing, name: str | None = None) -> Function:
    """Find the function called `name`, or else the only entry point. It must need no arguments."""
    entry = listing.entry_point(name)
    if _uses_parameters(entry):
        message = f"the entry point '{entry.name}' has parameters, which QIR has no way to give"
        hint = "run the source, or compile it with --args"
        raise CompileError(message, Positions(listing).of(entry), hint)
    return entry


def _uses_parameters(function: Function) -> bool:
    """CUDA-Q builds the arguments into a kernel, but leaves its parameters in place."""
    names = {parameter.value for parameter in function.parameters}
    return bool(names) and any(not names.isdisjoint(s.uses) for s in function.statements())
