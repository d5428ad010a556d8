"""Put a user's passes into the pipeline of an output: at its start, and before the optimiser."""

from collections.abc import Iterator
from dataclasses import dataclass

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.passes.base import Pipeline
from xquake.pipeline.instrumentation.checks import verify_after
from xquake.pipeline.options import Options, Passes
from xquake.pipeline.outputs import Prepare
from xquake.pipeline.plugins import load_plugins
from xquake.pipeline.spec import parse_pipeline
from xquake.support.diagnostics import UsageError


@dataclass(frozen=True)
class WithUserPasses(Pipeline):
    """Runs `preparation`, under its name, with the passes `first` and `before` the optimiser."""

    preparation: Prepare
    first: list[ModulePass]
    before: list[ModulePass]

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.preparation.name

    def passes(self, module: ModuleOp) -> Iterator[ModulePass]:
        given = {id(step) for step in (*self.first, *self.before)}
        for step in self.preparation.passes(module, self.first, self.before):
            yield step
            if id(step) in given:
                # The passes that follow would take the blame for invalid IR.
                verify_after(step, module)


def user_passes(options: Options) -> tuple[list[ModulePass], list[ModulePass]]:
    """Return the passes of `options.passes` and of `options.opt_passes`, or raise `UsageError`."""
    with load_plugins(options.plugin_paths).in_use():
        return [*_flattened(options.passes)], [*_flattened(options.opt_passes)]


def _flattened(passes: Passes | None) -> Iterator[ModulePass]:
    if isinstance(passes, str):
        yield from parse_pipeline(passes)
    elif isinstance(passes, ModulePass):
        if not isinstance(getattr(passes, "name", None), str):
            hint = 'give its class an attribute such as name = "my-pass"'
            raise UsageError(f"the pass {type(passes).__name__} has no name", hint=hint)
        yield passes
    elif isinstance(passes, list | tuple):
        for member in passes:
            yield from _flattened(member)
    elif passes is not None:
        message = f"expected a pipeline string, a pass or a list of them, not {passes!r}"
        if isinstance(passes, type):
            raise UsageError(message, hint=f"write {passes.__name__}()")
        raise UsageError(message)
