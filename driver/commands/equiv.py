"""`xquake equiv`: exit with 0 if two programs are equivalent, and with 1 if not or if unknown."""

from argparse import ArgumentParser, Namespace

from xquake.commands import common
from xquake.support.limits import limited


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("first", help="a program")
    parser.add_argument("second", help="another, in any language")
    common.add_kernel_arguments(parser)
    parser.add_argument(
        "--exact-phase", action="store_true", help="count a global phase as a difference"
    )
    common.add_limit_arguments(parser)


def run(arguments: Namespace) -> int:
    from xquake.api.equivalence import difference

    with limited(common.limits_from(arguments)):
        witness = difference(
            common.source_from(arguments.first),
            common.source_from(arguments.second),
            args=arguments.args,
            entry=arguments.entry,
            exact_phase=arguments.exact_phase,
        )
    print("equivalent" if witness is None else f"not equivalent: {witness}")
    return int(witness is not None)
