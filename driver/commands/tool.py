"""Run `xquake-opt` or `xquake-translate`: parse the flags, convert each part, and report."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence

from xquake.commands import common
from xquake.commands.flags import parse_arguments
from xquake.commands.parts import process_input
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.options import Options
from xquake.support.diagnostics import UsageError
from xquake.support.files import write_output
from xquake.support.limits import limited
from xquake.support.source import Source


def run_tool(
    parser: ArgumentParser,
    words: Sequence[str],
    convert: Callable[[Source, Options, Namespace], str | bytes],
) -> int:
    """Run `convert` on each part of the input. Its options have their `passes` parsed."""
    arguments = parse_arguments(parser, words)
    if arguments.list_passes or arguments.show_dialects:
        from xquake.commands.listing import dialect_listing, pass_listing

        listing = pass_listing if arguments.list_passes else dialect_listing
        write_output(listing(arguments.plugins), arguments.output)
        return 0
    from xquake.pipeline.spec import parse_pipeline

    options = common.options_from(arguments)
    if arguments.split_input_file and FORMATS[options.to].is_binary:
        raise UsageError(f"the format '{options.to}' is not text, so it cannot have several parts")
    with limited(options.limits), arguments.plugins.in_use():
        passes = [step for text in arguments.passes or () for step in parse_pipeline(text)]
        options = options._replace(passes=passes)
        return process_input(arguments, lambda part: convert(part, options, arguments))
