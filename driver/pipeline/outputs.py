"""The passes that lead from a front end's module to each output format."""

from collections.abc import Iterator, Sequence
from typing import Any

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.algorithms.gates import GATES
from xquake.dialects.kernels import (
    ENTRY_POINT,
    FUNCTOR_OPS,
    MANGLED_NAMES,
    MATRIX_OPS,
    METADATA,
    all_modules,
    find_entry,
    functions,
    nested_modules,
)
from xquake.ir import fast
from xquake.passes.registry import load_pass
from xquake.pipeline.nested import SelectModule
from xquake.pipeline.options import DYNAMIC_FORMATS, FULL_QIR, Options

_KEEP_PHASE = ("quake", "qtx", "openqasm3")


def route(module: ModuleOp, options: Options, whole_module: bool = False) -> Iterator[ModulePass]:
    """The passes to run, each chosen after the one before has run.

    With `whole_module`, an output that can hold many kernels gets them all, unless one is named.
    """
    names, on_platform, static = _survey(module, options)
    has_entry = static or not _is_library(module, options, whole_module)
    if has_entry and nested_modules(module):
        yield SelectModule(options.entry or "")
        names, on_platform, static = _survey(module, options)
    yield _pass("check-qubits")
    if has_entry:
        yield _pass("select-entry", entry=options.entry or "")
        if options.args is not None and (options.args or find_entry(module).args):
            yield _pass("bind-arguments", args=_as_json(options.args))
    if names & MATRIX_OPS:
        yield _pass("synthesize-unitaries")
    if (
        options.to in FULL_QIR
        and not static
        and any(METADATA in f.attributes for f in functions(module))
    ):
        yield _pass("add-callable-tables")
    if "cc.create_lambda" in names and (not static or names & FUNCTOR_OPS):
        yield _pass("lambda-lifting")
    if names & FUNCTOR_OPS:
        yield _pass("apply-op-specialization")
        yield _pass("symbol-dce")
    if static:
        yield from _static_route(module, options, on_platform)
    elif options.level:
        yield from _optimization(options, None)
    if options.to == "quake":
        yield _pass("lower-to-memory")
    elif options.to in FULL_QIR:
        yield from _full_qir_route(module, options)


def _survey(module: ModuleOp, options: Options) -> tuple[set[str], bool, bool]:
    """The names of the ops, whether there is a platform, and whether the kernel must be static."""
    names = {op.name for op in fast.walk(module)}
    on_platform = any(name.startswith("platform.") for name in names)
    static = options.to not in DYNAMIC_FORMATS or on_platform or options.basis is not None
    return names, on_platform, static


def _is_library(module: ModuleOp, options: Options, whole_module: bool) -> bool:
    if options.entry or options.args is not None:
        return False
    defined = [function for inner in all_modules(module) for function in functions(inner)]
    has_entry = any(ENTRY_POINT in function.attributes for function in defined)
    return whole_module or (not has_entry and len(defined) != 1)


def _static_route(module: ModuleOp, options: Options, on_platform: bool) -> Iterator[ModulePass]:
    yield _pass(
        "specialize",
        reuse_qubits=options.to == "qir-adaptive",
        allow_unbound=options.to in (*DYNAMIC_FORMATS, "qtx", "openqasm3"),
        or_stay_dynamic=options.to == "qtx" and not on_platform and options.basis is None,
    )
    if options.to == "qir-base":
        yield _pass("fit-base-profile")
    basis = options.basis if options.basis is not None else _gates_of_format(options)
    if on_platform:
        from xquake.passes.mapping.fit_platform import pipeline

        schedule, keep_phase = options.to == "cqasm1", options.to in _KEEP_PHASE
        yield from pipeline(options.level, basis, module, schedule=schedule, keep_phase=keep_phase)
    else:
        yield from _optimization(options, basis)
    if options.basis is not None and (gates := _gates_of_format(options)) is not None:
        yield from _gates_for_format(options, gates)
    if options.to == "qir-adaptive":
        yield _pass("fit-adaptive-profile")


def _gates_for_format(options: Options, gates: Sequence[str]) -> list[ModulePass]:
    """A basis may have gates that the format lacks. OpenQASM defines those in its text."""
    from xquake.passes.pipelines.levels import pipeline

    return [] if options.to.startswith("openqasm") else pipeline(0, gates)


def _optimization(options: Options, basis: Sequence[str] | None) -> list[ModulePass]:
    from xquake.passes.pipelines.levels import pipeline

    return pipeline(options.level, basis, keep_phase=options.to in _KEEP_PHASE)


def _full_qir_route(module: ModuleOp, options: Options) -> Iterator[ModulePass]:
    from xquake.passes.pipelines.full_qir import preparation

    yield _pass("lower-to-memory", keep_gates=True)
    if options.to == "object" and MANGLED_NAMES in module.attributes:
        yield _pass("device-code-loader")
        yield _pass("kernel-execution")
    yield from preparation(options.qir.qis)


def _gates_of_format(options: Options) -> list[str] | None:
    """The entries of the gate table that the output can name, or None if it has no such list."""
    if options.to in ("qir-base", "qir-adaptive"):
        return [name for name, gate in GATES.items() if options.qis in gate.names]
    if options.to == "openqasm2":
        from xquake.lowering import openqasm

        return sorted(openqasm.gate_names(2))
    if options.to == "cqasm":
        from xquake.lowering import cqasm

        return sorted(cqasm.gate_names())
    return None


def _pass(name: str, **options: Any) -> ModulePass:
    return load_pass(name)(**options)


def _as_json(args: Sequence[Any]) -> str:
    from xquake.passes.static.bind_arguments.arguments import to_json

    return to_json(args)
