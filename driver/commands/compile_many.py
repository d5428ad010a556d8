"""`xquake compile` with several files, or with a folder for its output."""

import sys
from argparse import ArgumentParser, Namespace

from xquake.commands import common
from xquake.support.diagnostics import UsageError, count


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("many files")
    group.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="the number of processes (default: all cores)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="compile on this Dask cluster")


def run(arguments: Namespace) -> int:
    options = common.options_from(arguments)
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
        for message in filter(None, (*result.warnings, result.error)):
            print(message, file=sys.stderr)
    if failed := sum(result.error is not None for result in results):
        print(f"xquake: {failed:,} of {count(len(results), 'file')} failed", file=sys.stderr)
    return 1 if failed else 0
