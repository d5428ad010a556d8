"""`xquake-opt`: reads a module, runs passes on it and prints it, as `mlir-opt` does."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn, cast

from xquake.commands import common
from xquake.commands.flags import new_parser
from xquake.commands.tool import run_tool
from xquake.pipeline.options import Options
from xquake.support.source import Source

if TYPE_CHECKING:
    from xdsl.passes import ModulePass


def build_parser() -> ArgumentParser:
    description = (
        "Run passes on Quake, OpenQASM, Python kernels, or any MLIR text whose dialects are known."
    )
    parser = new_parser("xquake-opt", description)
    parser.add_argument("--entry", metavar="NAME", help="the kernel to read from a Python file")
    common.add_pass_arguments(parser, "the passes").add_argument(
        "-O",
        dest="passes",
        action="append",
        type=_level,
        metavar="0|1|2|3",
        help="run optimize{level=N} at this place among the passes",
    )
    common.add_watch_arguments(parser)
    common.add_limit_arguments(parser)
    return parser


def run(words: Sequence[str]) -> int:
    return run_tool(build_parser(), words, _optimize)


def main() -> NoReturn:
    common.run_and_exit(lambda: run(sys.argv[1:]))


def _level(text: str) -> str:
    if text not in ("0", "1", "2", "3"):
        raise ArgumentTypeError(f"the levels are 0, 1, 2 and 3, not '{text}'")
    return f"optimize{{level={text}}}"


def _optimize(source: Source, options: Options, arguments: Namespace) -> str:
    from xquake.api.compiling import context_for, load
    from xquake.dialects.printing import print_module
    from xquake.dialects.verifier import verify_result
    from xquake.pipeline.manager import PassManager

    context = context_for(options)
    module, _ = load(source, options, context)
    passes = cast("list[ModulePass]", options.passes)
    PassManager(context, **options._asdict()).run(passes, module)
    if arguments.no_verify_each:
        from xquake.pipeline.instrumentation.printing import print_possibly_invalid

        return print_possibly_invalid(module, options.print_op_generic, options.print_debuginfo)
    if passes and not options.verify_each:
        verify_result("the pipeline", module, "--verify-each names the pass")
    return print_module(module, options.print_op_generic, options.print_debuginfo)
