"""The pass `make-output-explicit`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, StringAttr, SymbolRefAttr, UnitAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.analysis.call_graph import callers_in, reachable
from xquake.analysis.foreign_regions import refusal
from xquake.analysis.forms import MEASUREMENTS
from xquake.analysis.symbols import names_in, referenced_names
from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import (
    ENTRY_POINT,
    EXPLICIT_OUTPUT,
    MAIN,
    METADATA,
    OUTPUT,
    STATIC,
    fresh_name,
    functions,
    symbols,
)
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops, is_foreign, is_opaque
from xquake.ir.traits import is_quantum
from xquake.passes.base import Pass


@dataclass(frozen=True)
class MakeOutputExplicit(Pass):
    """Log each measurement of an entry point that has no results, and those of its callees.

    Afterwards, moving a measurement cannot permute the output. The pass copies a function that an
    entry point with results also calls, so that such an entry point logs nothing.

    ```mlir
    // With the input shown for expand-measurements,
    // make-output-explicit gives:
    %m = quake.mx %q ...
    quake.log_output %m
    ```
    """

    name = "make-output-explicit"

    def run(self, context: Context, module: ModuleOp) -> None:
        defined = {function.sym_name.data: function for function in functions(module)}
        entries = [name for name, f in defined.items() if ENTRY_POINT in f.attributes]
        returning = [name for name in entries if defined[name].function_type.outputs]
        implicit = [name for name in entries if _is_implicit(defined[name])]
        if not implicit:
            return
        # A function whose output is explicit already has said what it and its callees log.
        graph = {
            name: [] if len(defined) == 1 or _is_explicit(f) else [*referenced_names(f)]
            for name, f in defined.items()
        }
        logging = {
            name: defined[name]
            for name in reachable(implicit, graph)
            if name in defined and not _is_explicit(defined[name])
        }
        for function in logging.values():
            _require_visible_measurements(function)
        if returning:
            _separate(module, logging, reachable(returning, graph), graph)
        for function in logging.values():
            _log_measurements(function)
        for name in implicit:
            defined[name].attributes[EXPLICIT_OUTPUT] = UnitAttr()


def _is_explicit(function: FuncOp) -> bool:
    return EXPLICIT_OUTPUT in function.attributes or STATIC in function.attributes


def _is_implicit(entry: FuncOp) -> bool:
    return not entry.function_type.outputs and not _is_explicit(entry)


def _measurements(function: FuncOp) -> list[Operation]:
    return [op for op in fast.walk(function) if type(op) in MEASUREMENTS]


def _require_visible_measurements(function: FuncOp) -> None:
    for op in foreign_ops(function):
        if is_opaque(op) and any(map(is_quantum, op.operand_types)):
            raise refusal(op, "may measure its qubits, so the output of the kernel is not known")


def _log_measurements(function: FuncOp) -> None:
    for op in _measurements(function):
        outcome = op.results[0]
        if not any(OUTPUT in use.operation.attributes for use in outcome.uses):
            Builder.after(op).insert(quake.LogOutputOp([outcome])).attributes[OUTPUT] = UnitAttr()


def _separate(
    module: ModuleOp,
    logging: dict[str, FuncOp],
    quiet_names: Iterable[str],
    graph: Mapping[str, list[str]],
) -> None:
    """Copy each function that measures and has both logging and quiet callers."""
    callers = callers_in(graph)
    measuring = reachable([n for n, f in logging.items() if _measurements(f)], callers)
    taken = symbols(module)
    quiet = {name: taken[name] for name in quiet_names if name in graph}
    to_logging: dict[str, str] = {}
    to_quiet: dict[str, str] = {}
    for name in [name for name in logging if name in quiet and name in measuring]:
        original, copy = logging[name], logging[name].clone()
        # An entry point keeps its name.
        keeps_logging = ENTRY_POINT in original.attributes and _is_implicit(original)
        new_name = fresh_name(f"{name}.{'quiet' if keeps_logging else 'logging'}", taken)
        copy.sym_name, copy.sym_visibility = StringAttr(new_name), StringAttr("private")
        for mark in (ENTRY_POINT, MAIN, METADATA):
            copy.attributes.pop(mark, None)
        taken[new_name] = Builder.after(original).insert(copy)
        if keeps_logging:
            quiet[name], to_quiet[name] = copy, new_name
        else:
            logging[name], to_logging[name] = copy, new_name
    _redirect(logging.values(), to_logging)
    _redirect(quiet.values(), to_quiet)


def _redirect(users: Iterable[Operation], names: Mapping[str, str]) -> None:
    for op in (op for user in users if names for op in fast.walk(user)):
        if is_foreign(type(op)) and (shared := names.keys() & names_in(op)):
            raise refusal(op, f"refers to @{min(shared)}, which only some of its callers may log")
        for key, value in op.properties.items():
            if isinstance(value, SymbolRefAttr) and value.root_reference.data in names:
                renamed = SymbolRefAttr(names[value.root_reference.data])
                op.properties = op.properties | {key: renamed}
