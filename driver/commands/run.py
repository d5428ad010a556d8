"""`xquake run`: simulate a program and print how often it gives each output."""

from argparse import ArgumentParser, Namespace

from xquake.commands import common
from xquake.support.files import write_output


def add_arguments(parser: ArgumentParser) -> None:
    common.add_source_argument(parser)
    parser.add_argument("--shots", metavar="N", type=int, default=1000, help="default: 1,000")
    parser.add_argument("--seed", metavar="S", type=int, help="makes the counts repeatable")
    parser.add_argument(
        "--backend",
        metavar="B",
        default="builtin",
        help="builtin (the default), qir-runner or nvqir[:simulator]",
    )
    parser.add_argument("--json", action="store_true", help="print every output, as JSON")
    common.add_output_argument(parser)
    common.add_compile_arguments(parser)


def run(arguments: Namespace) -> int:
    options = common.options_from(arguments)
    from xquake.api.running import execute_with, job_for

    job = job_for(arguments.shots, arguments.seed, progress=True)
    source = common.source_from(arguments.file)
    outcomes = execute_with(source, options, job, arguments.backend, is_only_run=True)
    write_output(f"{outcomes.to_json() if arguments.json else outcomes}\n", arguments.output)
    return 0
