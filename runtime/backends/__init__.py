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
    """Find the function called `name`, or else the only entry point, or else the only function."""
    defined, where = listing.definitions, Location(listing.name)
    found = [function for function in defined if function.is_entry_point] or defined
    if name:
        spellings = (f"{name}__entry", name, f"__nvqpp__mlirgen__{name}")
        found = [f for s in spellings for f in defined if f.name.partition("..0x")[0] == s][:1]
        if not found:
            hint = did_you_mean(name, [function.name for function in defined])
            raise CompileError(f"the module defines no function '{name}'", where, hint)
    if not found:
        raise CompileError("the module defines no function to run", where)
    if len(found) > 1:
        message = f"{len(found)} functions could be the entry point; choose one with --entry"
        raise CompileError(message, where, f"they are {', '.join(f.name for f in found[:10])}")
    if _uses_parameters(found[0]):
        message = f"the entry point '{found[0].name}' has parameters, which QIR has no way to give"
        hint = "run the source, or compile it with --args"
        raise CompileError(message, Positions(listing).of(found[0]), hint)
    return found[0]


def _uses_parameters(function: Function) -> bool:
    """CUDA-Q builds the arguments into a kernel, but leaves its parameters in place."""
    names = {parameter.value for parameter in function.parameters}
    return bool(names) and any(not names.isdisjoint(s.uses) for s in function.statements())
