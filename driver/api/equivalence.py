"""Simulate programs exactly with the reference interpreter: `distribution` and `difference`."""

from collections.abc import Sequence
from typing import Any

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp

from xquake.api.compiling import load
from xquake.dialects.kernels import find_entry, functions, short_name
from xquake.ir.locations import error_at
from xquake.passes.static.base import from_json, to_json
from xquake.pipeline.manager import blame
from xquake.pipeline.options import Options
from xquake.runtime import interpreter
from xquake.support.limits import limited


def distribution(
    source: object, *, args: Sequence[object] | None = None, entry: str | None = None
) -> dict[Any, float]:
    """Return a dictionary from each output of a program to its exact probability.

    `source`, `args` and `entry` are as for `compile`. In the keys, lists become tuples and bits are
    0 or 1. Raises `CompileError` if the program is too large to simulate.
    """
    module, values = _loaded(source, args, entry)
    return _simulated(module, find_entry(module, entry), values).outputs


def difference(
    first: object,
    second: object,
    *,
    args: Sequence[object] | None = None,
    entry: str | None = None,
    exact_phase: bool = False,
) -> str | None:
    """Return None if two programs are equivalent, or else a sentence that says where they differ.

    Programs that measure are compared by the probabilities of their outputs. Programs that do not
    are compared by their unitaries, up to a global phase unless `exact_phase` is set. `args` go to
    each program that has parameters, and `entry` to each that has a kernel of that name.
    """
    programs = [_loaded(source, args, entry) for source in (first, second)]
    is_named = [_has_kernel(module, entry) for module, _ in programs]
    results = []
    for (module, values), has_entry in zip(programs, is_named):
        kernel = find_entry(module, entry if has_entry or not any(is_named) else None)
        results.append(_simulated(module, kernel, values if kernel.args else []))
    if witness := interpreter.difference(results[0], results[1], exact_phase):
        return witness
    is_unitary = [result.action is not None for result in results]
    if not all(is_unitary) and not any(any(interpreter.flat_outputs(m)) for m in results):
        which = "second" if is_unitary[0] else "first"
        message = (
            f"the {which} program has no output and no unitary, so there is nothing to compare"
        )
        raise error_at(None, message, "measure the qubits that matter")
    return None


def _loaded(
    source: object, args: Sequence[object] | None, entry: str | None
) -> tuple[ModuleOp, list[object]]:
    with limited():
        module, options = load(source, Options(args=args, entry=entry).validated())
    return module, from_json(to_json(options.args or []))


def _has_kernel(module: ModuleOp, name: str | None) -> bool:
    return any(name in (short_name(f), f.sym_name.data) for f in functions(module))


def _simulated(module: ModuleOp, kernel: FuncOp, args: Sequence[object]) -> interpreter.Semantics:
    try:
        with blame("the interpreter"):
            return interpreter.interpret(module, args, kernel)
    except interpreter.TooLarge as error:
        message = f"'{short_name(kernel)}' is too large to simulate exactly: {error.message}"
        raise error_at(kernel, message) from None
