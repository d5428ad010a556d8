"""`xquake-translate`: convert a module to another format without optimising it."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import NoReturn

from xquake.commands import common
from xquake.pipeline.formats import FORMATS
from xquake.support.files import write_output


def build_parser() -> ArgumentParser:
    description = "Translate a module to another format, without optimising it."
    parser = ArgumentParser("xquake-translate", description=description)
    common.add_source_argument(parser)
    parser.add_argument(
        "--convert-to", dest="to", choices=FORMATS, required=True, help="the output"
    )
    common.add_output_argument(parser)
    common.add_kernel_arguments(parser)
    common.add_qir_arguments(parser)
    common.add_limit_arguments(parser)
    parser.set_defaults(level=0)
    return parser


def run(words: Sequence[str]) -> int:
    arguments = build_parser().parse_args(words)
    options = common.options_from(arguments)
    from xquake.api.compiling import compile_with

    output = compile_with(common.source_from(arguments.file), options, whole_module=True)
    write_output(output, arguments.output)
    return 0


def main() -> NoReturn:
    common.run_and_exit(lambda: run(sys.argv[1:]))
