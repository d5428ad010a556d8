"""`xquake check`: list the ways in which QIR files violate their profile."""

import sys
from argparse import ArgumentParser, Namespace

from xquake.commands import common
from xquake.lowering.qir.check import PROFILES
from xquake.support.diagnostics import CompileError, count
from xquake.support.files import display_name


def add_arguments(parser: ArgumentParser) -> None:
    common.add_files_argument(parser, "QIR as text or bitcode")
    parser.add_argument(
        "--profile", choices=PROFILES, help="the profile (default: the one that the module claims)"
    )


def run(arguments: Namespace) -> int:
    from xquake.api.checking import check

    status = 0
    for file in arguments.files:
        try:
            violations = check(common.source_from(file), arguments.profile)
        except CompileError as error:
            print(error, file=sys.stderr)
            status = 1
            continue
        for violation in violations:
            print(violation)
        print(f"{display_name(file)}: {count(len(violations), 'error') if violations else 'ok'}")
        status |= bool(violations)
    return status
