"""Define the options of a compilation, which the Python API and the commands share."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Union, cast

from xquake.lowering.qir.options import INSTRUCTION_SETS, QirOptions
from xquake.pipeline.formats import FORMATS, parse_format
from xquake.support.diagnostics import UsageError, did_you_mean
from xquake.support.files import PathLike
from xquake.support.limits import Limits

if TYPE_CHECKING:
    from xdsl.passes import ModulePass

Passes = Union[str, "ModulePass", Sequence[Union[str, "ModulePass"]]]

_REPORTS = (
    "timing", "dump_pass_pipeline", "pass_statistics", "print_ir_before", "print_ir_before_all",
    "print_ir_after", "print_ir_after_all", "print_ir_after_change", "print_ir_after_failure",
)  # fmt: skip


class Options(NamedTuple):
    """The options of a compilation. `compile` takes each field as a keyword argument."""

    to: str = "qir"
    """The output format, such as "qir-base" or "openqasm3". It is spelled as for `--to`."""
    entry: str | None = None
    """The name of the kernel to compile. It can be left out if only one is an entry point."""
    args: Sequence[object] | None = None
    """The kernel's arguments, in order. None leaves one parameter unbound, or all of them."""
    level: int = 1
    """How hard to optimise, from 0 to 3."""
    basis: Sequence[str] | str | None = None
    """The gates that the output may use, as a list or as in "cx,rz,sx,x"."""
    platform: object = None
    """The device: a shape such as "grid(4,3)", an OpenQL platform file or a list of couplings."""
    qis: str = "portable"
    """The quantum instruction set of QIR: "portable", "quantinuum" or "nvqir"."""
    qir_version: int = 2
    """The version of QIR: 1 has typed pointers, and 2 has opaque ones."""
    capabilities: Sequence[str] | str | None = None
    """The optional parts of the Adaptive Profile that the device has. None allows them all."""
    debug: bool = False
    """Whether to write source locations into the output."""
    verify_each: bool = False
    """Whether to verify the IR after each pass."""
    check_each: bool = False
    """Whether to simulate the program after each pass, and stop at one that changes its result."""
    print_ir_after_all: bool = False
    """Whether to print the IR after each pass, to standard error."""
    timing: bool = False
    """Whether to print the time of each pass, to standard error."""
    limits: Limits | None = None
    """Bounds on the size of the program, in place of the defaults."""

    passes: Passes | None = None
    """What to run first: a pipeline string, a pass, or a list of them."""
    opt_passes: Passes | None = None
    """What to run just before the optimiser, after functors and `specialize`, given likewise."""
    plugins: PathLike | Sequence[PathLike] | None = None
    """Python files to import, whose passes, pipelines and dialects become known by name."""
    allow_unregistered_dialect: bool = False
    """Whether to read unknown ops in the generic form."""
    dump_pass_pipeline: bool = False
    """Whether to print the passes that ran as one pipeline string, to standard error."""
    pass_statistics: bool = False
    """Whether to print the ops that each pass adds and removes, to standard error."""
    print_ir_before: Sequence[str] | str | None = None
    """The names of the passes and pipelines before which to print the IR."""
    print_ir_after: Sequence[str] | str | None = None
    """The names of the passes and pipelines after which to print the IR."""
    print_ir_before_all: bool = False
    """Whether to print the IR before each pass."""
    print_ir_after_change: bool = False
    """Whether to print the IR only after a pass that changes it: any, or of `print_ir_after`."""
    print_ir_after_failure: bool = False
    """Whether to print the IR as a pass that fails leaves it."""
    print_op_generic: bool = False
    """Whether all printed IR has its ops in the generic form."""
    print_debuginfo: bool = False
    """Whether all printed IR has the location of each op."""

    def validated(self) -> "Options":
        """Check the options. Return them with `to` spelled out, and lists of names as tuples."""
        options = self._replace(
            basis=split_names(self.basis), capabilities=split_names(self.capabilities)
        )
        implied = parse_format(str(self.to))
        _require_choice("format", implied["to"], list(FORMATS))
        if "capabilities" in implied and self.capabilities is not None:
            raise UsageError(f"'{self.to}' lists the capabilities, so they cannot be given again")
        _require_choice("instruction set", self.qis, INSTRUCTION_SETS)
        _require_choice("optimisation level", self.level, (0, 1, 2, 3))
        _require_choice("QIR version", self.qir_version, (1, 2))
        if self.args is not None and not isinstance(self.args, list | tuple):
            raise UsageError("the arguments must be a list, in the order of the parameters")
        return options._replace(**implied)

    def without_reports(self) -> "Options":
        """Return these options, but for those that print to standard error."""
        return self._replace(**{name: self._field_defaults[name] for name in _REPORTS})

    @property
    def has_reports(self) -> bool:
        return any(getattr(self, name) for name in _REPORTS)

    @property
    def has_user_code(self) -> bool:
        """Whether there are passes or plug-ins, which may do something else each time."""
        return bool(self.passes or self.opt_passes or self.plugins)

    @property
    def plugin_paths(self) -> Sequence[PathLike]:
        paths = () if self.plugins is None else self.plugins
        paths = paths if isinstance(paths, list | tuple) else [cast(PathLike, paths)]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise UsageError("a plug-in is given as the path of a Python file")
        return paths

    @property
    def qir(self) -> QirOptions:
        capabilities = split_names(self.capabilities)
        return QirOptions(self.qis, self.qir_version, self.debug, self.level, capabilities)


def _require_choice(what: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        names = [str(choice) for choice in choices]
        hint = did_you_mean(str(value), names) or f"choose from {', '.join(names)}"
        raise UsageError(f"unknown {what} '{value}'", hint=hint)


def split_names(names: Sequence[str] | str | None) -> tuple[str, ...] | None:
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(",") if name.strip())
    return None if names is None else tuple(names)
