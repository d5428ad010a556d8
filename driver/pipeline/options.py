"""Define the options of a compilation, which the Python API and the commands share."""

from collections.abc import Sequence
from typing import NamedTuple

from xquake.lowering.qir.options import INSTRUCTION_SETS, QirOptions
from xquake.pipeline.formats import FORMATS
from xquake.support.diagnostics import UsageError, did_you_mean
from xquake.support.limits import Limits


class Options(NamedTuple):
    """The options of a compilation. `compile` takes each field as a keyword argument."""

    to: str = "qir"
    """The output format, such as "qir-base" or "openqasm3". The choices are those of `--to`."""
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

    def validated(self) -> "Options":
        """Check the options, and return them with comma-separated names split into tuples."""
        _require_choice("format", self.to, list(FORMATS))
        _require_choice("instruction set", self.qis, INSTRUCTION_SETS)
        _require_choice("optimisation level", self.level, (0, 1, 2, 3))
        _require_choice("QIR version", self.qir_version, (1, 2))
        if self.args is not None and not isinstance(self.args, list | tuple):
            raise UsageError("the arguments must be a list, in the order of the parameters")
        return self._replace(basis=_names(self.basis), capabilities=_names(self.capabilities))

    @property
    def qir(self) -> QirOptions:
        capabilities = _names(self.capabilities)
        return QirOptions(self.qis, self.qir_version, self.debug, self.level, capabilities)


def _require_choice(what: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        names = [str(choice) for choice in choices]
        hint = did_you_mean(str(value), names) or f"choose from {', '.join(names)}"
        raise UsageError(f"unknown {what} '{value}'", hint=hint)


def _names(names: Sequence[str] | str | None) -> tuple[str, ...] | None:
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(",") if name.strip())
    return None if names is None else tuple(names)
