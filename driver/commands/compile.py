"""`xquake compile`."""

import os
from argparse import ArgumentParser, Namespace

from xquake.commands import common, compile_many
from xquake.pipeline.options import FORMATS
from xquake.support.files import STANDARD_STREAM, write_output


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        default=[STANDARD_STREAM],
        help="Quake, OpenQASM or Python (default: standard input)",
    )
    parser.add_argument("--to", choices=FORMATS, default="qir", help="the output (default: qir)")
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="a file, or a folder for several programs (default: standard output)",
    )
    common.add_compile_arguments(parser)
    compile_many.add_arguments(parser)


def run(arguments: Namespace) -> int:
    output = arguments.output or ""
    if (
        len(arguments.files) > 1
        or arguments.scheduler
        or output.endswith(("/", os.sep))
        or os.path.isdir(output)
    ):
        return compile_many.run(arguments)
    options = common.options_from(arguments)
    from xquake.api.compiling import compile_with

    write_output(compile_with(common.source_from(arguments.files[0]), options), arguments.output)
    return 0
