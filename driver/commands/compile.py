"""`xquake compile`: compile one program, or several in parallel into a folder."""

import os
import sys
from argparse import ArgumentParser, Namespace

from xquake.commands import common
from xquake.pipeline.options import Options
from xquake.support.diagnostics import UsageError, count
from xquake.support.files import write_output


def add_arguments(parser: ArgumentParser) -> None:
    common.add_files_argument(parser, "Quake, OpenQASM or Python")
    common.add_format_argument(parser, "--to")
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="a file, or a folder for several programs (default: standard output)",
    )
    common.add_compile_arguments(parser)
    group = parser.add_argument_group("many files")
    group.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="the number of processes (default: all cores)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="compile on this Dask cluster")


def run(arguments: Namespace) -> int:
    options, output = common.options_from(arguments), arguments.output or ""
    is_folder = output.endswith(("/", os.sep)) or os.path.isdir(output)
    if len(arguments.files) > 1 or arguments.scheduler or is_folder:
        return _compile_many(arguments, options)
    from xquake.api.compiling import compile_with

    write_output(compile_with(common.source_from(arguments.files[0]), options), arguments.output)
    return 0


def _compile_many(arguments: Namespace, options: Options) -> int:
    if arguments.output in (None, "-"):
        raise UsageError("several files need a folder for their outputs", hint="add -o FOLDER/")
    from xquake.api.many import compile_many

    results = compile_many(
        arguments.files,
        output_dir=arguments.output,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        **options._asdict(),
    )
    for result in results:
        for message in (*result.warnings, *(result.error.diagnostics() if result.error else ())):
            print(message, file=sys.stderr)
    if failed := sum(result.error is not None for result in results):
        print(f"xquake: {failed:,} of {count(len(results), 'file')} failed", file=sys.stderr)
    return 1 if failed else 0
