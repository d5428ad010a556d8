"""Draw, count and translate a program. `draw` and `translate` are called as in CUDA-Q."""

from typing import Any

from xquake.analysis.circuits.program import Program
from xquake.analysis.circuits.program_reader import read_program
from xquake.api.compiling import build, compile, options_from
from xquake.dialects.kernels import STATIC, find_entry, short_name
from xquake.frontends.load import read_program_text
from xquake.ir.locations import error_at
from xquake.lowering.report.diagram import Diagram, diagram_of
from xquake.lowering.report.statistics import Statistics, statistics_of
from xquake.lowering.report.svg import as_svg
from xquake.lowering.report.text import as_text
from xquake.pipeline.formats import FORMATS, parse_format
from xquake.pipeline.options import Options
from xquake.support.diagnostics import CompileError, InternalError, UsageError
from xquake.support.files import STANDARD_STREAM
from xquake.support.limits import limited

CIRCUIT_FORMATS = tuple(name for name, format in FORMATS.items() if not format.is_dynamic)
"""The outputs that are made from a static kernel."""


class Drawing(str):
    """The text of a circuit diagram. A notebook shows it as the picture that `svg` returns."""

    _diagram: Diagram

    @property
    def svg(self) -> str:
        return as_svg(self._diagram)

    def _repr_svg_(self) -> str:
        return self.svg


def draw(kernel: object, *args: object, width: int | None = 100, **options: object) -> str:
    """Return a diagram of the circuit that `kernel` makes for the arguments `args`.

    `kernel` is any source that `compile` takes, and further keywords are fields of `Options`. The
    circuit is not optimised unless `level` is given. Text is folded at `width` columns.

    As in CUDA-Q, a format may come first: `draw("svg", kernel, *args)`. The default, "ascii",
    returns a string that a notebook shows as a picture.
    """
    format = "ascii"
    if isinstance(kernel, str) and kernel in ("ascii", "svg", "latex") and args:
        format, kernel, args = kernel, args[0], args[1:]
    if format == "latex":
        raise UsageError("xquake does not draw in LaTeX", hint="choose from ascii, svg")
    chosen = options_from({"to": "qtx", "args": args or None, "level": 0} | options)
    with limited(chosen.limits):
        diagram = diagram_of(_program(kernel, chosen))
    if format == "svg":
        return as_svg(diagram)
    drawing = Drawing(as_text(diagram, width))
    drawing._diagram = diagram
    return drawing


def stats(kernel: object, *args: object, **options: object) -> Statistics:
    """Compile `kernel` for the arguments `args`, and count the circuit's qubits, gates and depth.

    `kernel` is any source that `compile` takes, and further keywords are fields of `Options`. With
    `to`, the gates are those of that output format. The result is a named tuple that prints as a
    table.
    """
    chosen = options_from({"to": "qtx", "args": args or None} | options)
    with limited(chosen.limits):
        return statistics_of(_program(kernel, chosen))


def translate(kernel: object, *args: object, format: str = "qir", **options: object) -> Any:
    """Compile `kernel` for the arguments `args`, as CUDA-Q's `translate` does.

    `format` is any value of the option `to`, which takes CUDA-Q's spellings, such as
    "qir-base:1.0". Further keywords are fields of `Options`.
    """
    return compile(kernel, **{"args": args or None} | parse_format(format) | options)


def _program(source: object, options: Options) -> Program:
    if options.to not in CIRCUIT_FORMATS:
        hint = f"choose from {', '.join(CIRCUIT_FORMATS)}"
        raise UsageError(f"the format '{options.to}' is not a circuit", hint=hint)
    module = None
    if options.platform is not None and options.to == "qtx":
        source = read_program_text(STANDARD_STREAM) if source == STANDARD_STREAM else source
        # Only the pipeline of cqasm1 schedules. A kernel that it refuses can still be mapped.
        try:
            module = build(source, options._replace(to="cqasm1"))
        except CompileError as error:
            if isinstance(error, InternalError):
                raise
    kernel = find_entry(build(source, options) if module is None else module)
    if STATIC not in kernel.attributes:
        message = f"the circuit of '{short_name(kernel)}' depends on its arguments"
        raise error_at(kernel, message, "give them values with --args")
    return read_program(kernel)
