"""Run a tool on each part of its input, and report or verify the diagnostics of each."""

import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable

from xquake.commands.expectations import disagreements
from xquake.support.diagnostics import CompileError, UsageError, collecting_warnings
from xquake.support.files import write_output
from xquake.support.source import Source

SPLIT_MARKER = "// -----"


def process_input(arguments: Namespace, tool: Callable[[Source], str | bytes]) -> int:
    """Write what `tool` makes of the input, and return the exit status."""
    from xquake.frontends.load import read_program_text

    source, marker = read_program_text(arguments.file), arguments.split_input_file
    parts = _split(source, marker) if marker else [source]
    results = [_process(part, tool, arguments.verify_diagnostics) for part in parts]
    failures = [failure for _, found in results for failure in found]
    for failure in failures:
        print(failure, file=sys.stderr)
    if not failures or (len(parts) > 1 and arguments.output is None):
        outputs = [o.encode("utf-8", "replace") if isinstance(o, str) else o for o, _ in results]
        between = arguments.output_split_marker and f"{arguments.output_split_marker}\n"
        write_output(between.encode("utf-8", "replace").join(outputs), arguments.output)
    return int(bool(failures))


def _split(source: Source, marker: str) -> list[Source]:
    """Each part is preceded by empty lines, so that it keeps its line numbers."""
    separator = re.compile(rf"^[ \t]*{re.escape(marker.strip())}[ \t]*$", re.MULTILINE)
    parts, lines_before = [], 0
    for text in separator.split(source.text):
        parts.append(Source(source.name, "\n" * lines_before + text))
        lines_before += text.count("\n")
    return parts


def _process(
    part: Source, tool: Callable[[Source], str | bytes], verification: str | None
) -> tuple[str | bytes, list[str]]:
    """Return the output for one part, and the errors to report."""
    if verification is None:
        try:
            return tool(part), []
        except CompileError as error:
            if isinstance(error, UsageError) or os.environ.get("XQUAKE_TRACEBACK"):
                raise
            return "", [*error.diagnostics()]
    output: str | bytes = ""
    with collecting_warnings() as diagnostics:
        try:
            output = tool(part)
        except CompileError as error:
            diagnostics += error.diagnostics()
    return output, disagreements(part, diagnostics, only_expected=verification != "all")
