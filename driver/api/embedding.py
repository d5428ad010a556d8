"""Offer xquake's reader and output formats to xDSL's own tools, as a front end and targets."""

import json
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import IO, Any, ClassVar, TypeVar

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass
from xdsl.utils.frontend import Frontend
from xdsl.utils.target import Target

from xquake.dialects.context import new_context
from xquake.dialects.printing import print_module
from xquake.frontends.quake import read_quake
from xquake.ir.refusals import EmbeddedError as EmbeddedError
from xquake.ir.refusals import as_diagnostics
from xquake.pipeline.options import Options
from xquake.support.diagnostics import UsageError
from xquake.support.files import decode
from xquake.support.limits import limited

_T = TypeVar("_T")


@dataclass(frozen=True)
class QuakeFrontend(Frontend):
    """Reads all that `xquake-opt` reads, and any dialect that the host's context has."""

    def parse(self, ctx: Context, input: IO[bytes], input_name: str) -> ModuleOp:
        with as_diagnostics():
            return read_quake(decode(input.read(), input_name), new_context(ctx))


@dataclass(frozen=True)
class TextTarget(Target):
    """Prints the module as it is, in text that CUDA-Q reads."""

    name = "qke"

    def emit(self, ctx: Context, module: ModuleOp, output: IO[str]) -> None:
        with limited():
            output.write(print_module(module))


@dataclass(frozen=True)
class CompileTarget(Target):
    """Compiles a copy of the module to the format `to`. The fields are those of `Options`."""

    to: ClassVar[str]

    entry: str | None = None
    args: str | None = None
    """A JSON list."""
    level: int = 1
    basis: tuple[str, ...] = ()
    platform: str | None = None
    qis: str = "portable"
    qir_version: int = 2
    debug: bool = False

    def emit(self, ctx: Context, module: ModuleOp, output: IO[str]) -> None:
        from xquake.api.compiling import compile_with

        given: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)}
        with as_diagnostics():
            try:
                given["args"] = None if self.args is None else json.loads(self.args)
            except ValueError as error:
                raise UsageError(f"the option 'args' is not valid JSON: {error}") from None
            options = Options(self.to, **given)._replace(basis=self.basis or None)
            text = compile_with(module, options, whole_module=True)
        assert isinstance(text, str)
        output.write(text)


def frontend(name: str) -> type[Frontend]:
    return _renamed(QuakeFrontend, name)


def target(to: str, name: str | None = None) -> type[Target]:
    cls = TextTarget if to == TextTarget.name else CompileTarget
    return _renamed(cls, name or to, to=to)


def renamed_pass(factory: Callable[[], type[ModulePass]], name: str) -> type[ModulePass]:
    """Return a pass under `name`, whose refusals xDSL takes for diagnostics."""
    cls = factory()

    def apply(self: ModulePass, ctx: Context, op: ModuleOp) -> None:
        with as_diagnostics():
            cls.apply(self, ctx, op)

    return _renamed(cls, name, apply=apply)


def _renamed(cls: type[_T], name: str, **members: object) -> type[_T]:
    """xDSL builds a thing only under the name that its class has."""
    return type(cls.__name__, (cls,), {"name": name, "__doc__": cls.__doc__} | members)
