"""The pipelines `prepare-qir`, `prepare-qir-base` and so on, one for each output format."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation
from xdsl.passes import ModulePass

from xquake.algorithms.gates import GATES
from xquake.analysis.foreign_regions import needs_conversion, refusal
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
from xquake.ir.foreign import is_foreign, is_foreign_gate, is_namesake
from xquake.passes.base import Pipeline
from xquake.passes.registry import load_pass
from xquake.pipeline.formats import FORMATS, INSTRUCTION_SET
from xquake.pipeline.nested import SelectModule
from xquake.pipeline.options import Options

_Classes = set[type[Operation]]


@dataclass(frozen=True)
class Prepare(Pipeline):
    """Bring a module to where the emitter of one format takes it. `xquake compile` runs this.

    The options are those of `xquake compile`. The pipeline leaves out the passes that the module
    does not need, and `--dump-pass-pipeline` shows the rest.

    ```mlir
    func.func @f(%n: i64) {
      %q = quake.alloca !quake.veq<?>[%n : i64]
      quake.h %q : (!quake.veq<?>) -> ()
      return
    }
    // prepare-openqasm2{args="[1]" basis=cx,rz,sx} gives:
    %0 = qtx.alloc[0] ... qtx.sx
    ```
    """

    to: ClassVar[str]

    entry: str = ""
    args: str = ""
    """A JSON list. Without it, no parameter is bound."""
    level: int = 1
    basis: tuple[str, ...] | None = None
    platform: str | None = None
    qis: str = "portable"
    whole_module: bool = False
    """Whether a format that can hold many kernels gets them all, unless `entry` names one."""

    def __post_init__(self) -> None:
        Options(self.to, level=self.level, qis=self.qis).validated()

    def passes(
        self, module: ModuleOp, first: Iterable[ModulePass] = (), before: Iterable[ModulePass] = ()
    ) -> Iterator[ModulePass]:
        """Yield the passes, with a user's own `first`, and others just `before` the optimiser."""
        format = FORMATS[self.to]
        if self.platform is not None:
            from xquake.pipeline.attach_platform import AttachPlatform

            yield AttachPlatform(self.platform)
        yield from first
        classes, on_platform, static = self._survey(module)
        before = list(before)
        if is_mapped := on_platform and not before and self._is_mapped_already(module):
            static = False
        has_entry = static or not self._is_library(module)
        if has_entry and nested_modules(module):
            yield SelectModule(self.entry)
            classes, on_platform, static = self._survey(module)
        yield _pass("check-qubits")
        if has_entry:
            yield _pass("select-entry", entry=self.entry)
            if self.args and (self.args != "[]" or find_entry(module).args):
                yield _pass("bind-arguments", args=self.args)
        classes = yield from self._conversion(module, classes)
        names = {cls.name for cls in classes if not is_foreign(cls)}
        if names & MATRIX_OPS:
            yield _pass("synthesize-unitaries")
        has_tables = format.is_full_qir and not static
        if has_tables and any(METADATA in function.attributes for function in functions(module)):
            yield _pass("add-callable-tables")
        if "cc.create_lambda" in names and (not static or names & FUNCTOR_OPS):
            yield _pass("lambda-lifting")
        if names & FUNCTOR_OPS:
            yield _pass("apply-op-specialization", require_bodies=True)
            yield _pass("symbol-dce")
        if static:
            yield from self._static_passes(module, on_platform, before)
        elif not is_mapped:
            if before:
                yield from before
                classes = yield from self._conversion(module, self._survey(module)[0])
            if self.level:
                yield _pass("optimize", level=self.level, keep_phase=format.keeps_phase)
        yield from map(_pass, format.last_passes)
        if format.is_full_qir:
            if any(map(is_namesake, classes)):
                _refuse_namesakes(module)
            yield _pass("lower-to-memory", keep_gates=True)
            if self.to == "object" and MANGLED_NAMES in module.attributes:
                yield _pass("device-code-loader")
                yield _pass("kernel-execution")
            yield _pass("expand-for-qir", qis=self.qis)
            if self.level >= (1 if self.to == "object" else 2):
                yield _pass("set-llvm-opt-level", level=self.level)

    def _survey(self, module: ModuleOp) -> tuple[_Classes, bool, bool]:
        """The classes of the ops, whether there is a platform, and whether a circuit is needed."""
        classes: _Classes = set(map(type, fast.walk(module)))
        on_platform = any(c.name.startswith("platform.") and not is_foreign(c) for c in classes)
        static = not FORMATS[self.to].is_dynamic or on_platform or self.basis is not None
        return classes, on_platform, static

    def _conversion(
        self, module: ModuleOp, classes: _Classes
    ) -> Generator[ModulePass, None, _Classes]:
        """Yield the passes for the ops of other dialects, and return the classes after them."""
        if any(map(is_foreign_gate, classes)):
            yield _pass("expand-foreign-gates")
            classes, _, _ = self._survey(module)
        modules = all_modules(module)
        if any(needs_conversion(inner, classes) for inner in modules):
            from xquake.passes.control.convert_to_cc import ConvertToCc, can_convert

            # Quake text can hold the ops of any dialect, so it keeps what has no `cc` form.
            if self.to != "quake" or all(map(can_convert, modules)):
                yield ConvertToCc()
        return classes

    def _is_mapped_already(self, module: ModuleOp) -> bool:
        """Whether a format that takes any kernel can have this one as it is, and mapped."""
        has_choices = self.entry or self.args or self.basis is not None
        if has_choices or not FORMATS[self.to].is_dynamic or nested_modules(module):
            return False
        from xquake.passes.mapping.fit_platform import fits_in_memory_form

        return fits_in_memory_form(module)

    def _is_library(self, module: ModuleOp) -> bool:
        if self.entry or self.args:
            return False
        defined = [function for inner in all_modules(module) for function in functions(inner)]
        has_entry = any(ENTRY_POINT in function.attributes for function in defined)
        return self.whole_module or (not has_entry and len(defined) != 1)

    def _static_passes(
        self, module: ModuleOp, on_platform: bool, before: list[ModulePass]
    ) -> Iterator[ModulePass]:
        """Evaluate the kernel into a circuit, then optimise that and fit it to gates or device."""
        format = FORMATS[self.to]
        specialize = _pass(
            "specialize",
            reuse_qubits=format.reuses_qubits,
            allow_unbound=format.allows_unbound,
            or_stay_dynamic=self.to == "qtx" and not on_platform and self.basis is None,
        )
        yield specialize
        if before:
            # These passes may leave any ops, so the kernel is made static again.
            yield from (*before, specialize)
        yield from map(_pass, format.before_optimization)
        key = self.qis if format.gates == INSTRUCTION_SET else format.gates
        gates = tuple(name for name, gate in GATES.items() if key in gate.names) if key else None
        basis = gates if self.basis is None else self.basis
        if on_platform:
            from xquake.passes.mapping.fit_platform import pipeline

            schedule, keep_phase = format.is_scheduled, format.keeps_phase
            yield from pipeline(self.level, basis, module, schedule=schedule, keep_phase=keep_phase)
        else:
            yield _pass("optimize", level=self.level, basis=basis, keep_phase=format.keeps_phase)
        if self.basis is not None and gates is not None and not format.defines_gates:
            # The user's basis may have gates that the format lacks.
            yield _pass("optimize", level=0, basis=gates)


@cache
def preparation_for(to: str) -> type[Prepare]:
    """Return the class of the pipeline `prepare-<to>`."""
    members = {"name": f"prepare-{to}", "to": to, "__doc__": Prepare.__doc__}
    return type(Prepare.__name__, (Prepare,), members)


def preparation(options: Options, whole_module: bool = False) -> Prepare:
    """Return the pipeline that a compilation with these options runs."""
    args, platform = "" if options.args is None else "[]", None
    if options.args:
        from xquake.passes.static.base import to_json

        args = to_json(options.args)
    if options.platform is not None:
        from xquake.frontends.platform import platform_text

        platform = platform_text(options.platform)
    basis = None if options.basis is None else tuple(options.basis)
    return preparation_for(options.to)(
        options.entry or "", args, options.level, basis, platform, options.qis, whole_module
    )


def _refuse_namesakes(module: ModuleOp) -> None:
    """The emitter of full QIR goes by an op's name, and would take a host's op for its own."""
    for op in fast.walk(module):
        if is_namesake(type(op)):
            raise refusal(op, "is the op of another dialect of that name, and has no QIR")


def _pass(name: str, **options: object) -> ModulePass:
    return load_pass(name)(**options)
