"""`xquake-translate`: convert a module to another format without optimising it."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import NoReturn

from xquake.commands import common
from xquake.commands.flags import new_parser
from xquake.commands.tool import run_tool
from xquake.pipeline.options import Options
from xquake.support.source import Source


def build_parser() -> ArgumentParser:
    description = "Translate a module to another format, without optimising it."
    parser = new_parser("xquake-translate", description)
    common.add_format_argument(parser, "--convert-to")
    common.add_kernel_arguments(parser)
    common.add_pass_arguments(parser, "passes to run first")
    common.add_qir_arguments(parser)
    common.add_watch_arguments(parser)
    common.add_limit_arguments(parser)
    parser.set_defaults(level=0)
    return parser


def run(words: Sequence[str]) -> int:
    return run_tool(build_parser(), words, _translate)


def main() -> NoReturn:
    common.run_and_exit(lambda: run(sys.argv[1:]))


def _translate(source: Source, options: Options, arguments: Namespace) -> str | bytes:
    from xquake.api.compiling import compile_with

    return compile_with(source, options, whole_module=True)
