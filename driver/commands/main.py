"""The `xquake` command, which imports only the subcommand that is asked for."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import xquake
from xquake.commands.common import run_and_exit

SUBCOMMANDS = {
    "compile": "compile programs to QIR, OpenQASM, cQASM or IR",
    "run": "run a program or a QIR file on a simulator",
    "stats": "count the qubits and gates of a program",
    "draw": "draw the circuit of a program",
    "equiv": "say whether two programs mean the same",
    "check": "list the violations of a QIR profile in any QIR file",
}
"""Each is a module of this package with `add_arguments(parser)` and `run(arguments)`."""


def build_parser(wanted: Sequence[str] = tuple(SUBCOMMANDS)) -> ArgumentParser:
    """Build the parser. Only the subcommands in `wanted` are imported and get their flags."""
    parser = ArgumentParser("xquake", description="A quantum compiler.")
    parser.add_argument("--version", action="version", version=f"xquake {xquake.__version__}")
    subparsers = parser.add_subparsers(dest="subcommand", metavar="COMMAND", required=True)
    for name, summary in SUBCOMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name in wanted:
            import_module(f"xquake.commands.{name}").add_arguments(subparser)
    return parser


def run(words: Sequence[str]) -> int:
    words = [word.replace("mlir-", "", word.startswith("--mlir-")) for word in words]
    arguments = build_parser(words[:1]).parse_args(words)
    status: int = import_module(f"xquake.commands.{arguments.subcommand}").run(arguments)
    return status


def main() -> NoReturn:
    run_and_exit(lambda: run(sys.argv[1:]))
