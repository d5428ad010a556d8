"""Choose the passes that take a front end's module to an output format."""

from collections.abc import Iterator, Sequence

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
from xquake.pipeline.formats import FORMATS, INSTRUCTION_SET
from xquake.pipeline.nested import SelectModule
from xquake.pipeline.options import Options


def output_pipeline(module: ModuleOp, options: Options, whole_module: bool) -> Iterator[ModulePass]:
    """Yield the passes for `options.to`. Each is chosen after the one before it has run.

    With `whole_module`, a format that can hold many kernels gets them all, unless one is named.
    """
    format = FORMATS[options.to]
    names, on_platform, static = _survey(module, options)
    has_entry = static or not _is_library(module, options, whole_module)
    if has_entry and nested_modules(module):
        yield SelectModule(options.entry or "")
        names, on_platform, static = _survey(module, options)
    yield _pass("check-qubits")
    if has_entry:
        yield _pass("select-entry", entry=options.entry or "")
        if options.args is not None and (options.args or find_entry(module).args):
            from xquake.passes.static.base import to_json

            yield _pass("bind-arguments", args=to_json(options.args))
    if names & MATRIX_OPS:
        yield _pass("synthesize-unitaries")
    has_tables = format.is_full_qir and not static
    if has_tables and any(METADATA in function.attributes for function in functions(module)):
        yield _pass("add-callable-tables")
    if "cc.create_lambda" in names and (not static or names & FUNCTOR_OPS):
        yield _pass("lambda-lifting")
    if names & FUNCTOR_OPS:
        yield _pass("apply-op-specialization")
        yield _pass("symbol-dce")
    if static:
        yield from _static_pipeline(module, options, on_platform)
    elif options.level:
        yield from _optimization(options.level, None, format.keeps_phase)
    yield from map(_pass, format.last_passes)
    if format.is_full_qir:
        yield from _full_qir_pipeline(module, options)


def _survey(module: ModuleOp, options: Options) -> tuple[set[str], bool, bool]:
    """The names of the ops, whether there is a platform, and whether the kernel must be static."""
    names = {op.name for op in fast.walk(module)}
    on_platform = any(name.startswith("platform.") for name in names)
    static = not FORMATS[options.to].is_dynamic or on_platform or options.basis is not None
    return names, on_platform, static


def _is_library(module: ModuleOp, options: Options, whole_module: bool) -> bool:
    if options.entry or options.args is not None:
        return False
    defined = [function for inner in all_modules(module) for function in functions(inner)]
    has_entry = any(ENTRY_POINT in function.attributes for function in defined)
    return whole_module or (not has_entry and len(defined) != 1)


def _static_pipeline(module: ModuleOp, options: Options, on_platform: bool) -> Iterator[ModulePass]:
    """Evaluate the kernel into a circuit, then optimise that and fit it to the gates or device."""
    format = FORMATS[options.to]
    yield _pass(
        "specialize",
        reuse_qubits=format.reuses_qubits,
        allow_unbound=format.allows_unbound,
        or_stay_dynamic=options.to == "qtx" and not on_platform and options.basis is None,
    )
    yield from map(_pass, format.before_optimization)
    key = options.qis if format.gates == INSTRUCTION_SET else format.gates
    gates = [name for name, gate in GATES.items() if key in gate.names] if key else None
    basis = gates if options.basis is None else options.basis
    if on_platform:
        from xquake.passes.mapping.fit_platform import pipeline

        schedule, keep_phase = format.is_scheduled, format.keeps_phase
        yield from pipeline(options.level, basis, module, schedule=schedule, keep_phase=keep_phase)
    else:
        yield from _optimization(options.level, basis, format.keeps_phase)
    if options.basis is not None and gates is not None and not format.defines_gates:
        # The user's basis may have gates that the format lacks.
        yield from _optimization(0, gates, keep_phase=False)


def _optimization(level: int, basis: Sequence[str] | None, keep_phase: bool) -> list[ModulePass]:
    from xquake.passes.pipelines.levels import pipeline

    return pipeline(level, basis, keep_phase=keep_phase)


def _full_qir_pipeline(module: ModuleOp, options: Options) -> Iterator[ModulePass]:
    from xquake.passes.pipelines.full_qir import preparation

    yield _pass("lower-to-memory", keep_gates=True)
    if options.to == "object" and MANGLED_NAMES in module.attributes:
        yield _pass("device-code-loader")
        yield _pass("kernel-execution")
    yield from preparation(options.qir.qis)


def _pass(name: str, **options: object) -> ModulePass:
    return load_pass(name)(**options)
