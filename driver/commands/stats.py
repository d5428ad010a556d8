"""`xquake stats`: count the qubits, gates and depth of a program's circuit."""

import json
from argparse import ArgumentParser, Namespace

from xquake.api.inspecting import CIRCUIT_FORMATS, stats
from xquake.commands import common
from xquake.support.files import write_output


def add_circuit_arguments(parser: ArgumentParser) -> None:
    """Add the flags that choose a circuit, which `xquake draw` has too."""
    common.add_source_argument(parser)
    parser.add_argument(
        "--to", choices=CIRCUIT_FORMATS, default="qtx", help="the output whose circuit is meant"
    )
    common.add_output_argument(parser)
    common.add_compile_arguments(parser)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_circuit_arguments(parser)


def run(arguments: Namespace) -> int:
    found = stats(common.source_from(arguments.file), **common.options_from(arguments)._asdict())
    write_output(f"{json.dumps(found.as_dict()) if arguments.json else found}\n", arguments.output)
    return 0
