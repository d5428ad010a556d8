"""`xquake equiv`: exit with 0 if two programs are equivalent, and with 1 if not or if unknown."""

from argparse import ArgumentParser, Namespace

from xquake.commands import common
from xquake.pipeline.options import Options
from xquake.support.limits import limited


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("first", help="a program")
    parser.add_argument("second", help="another, in any language")
    common.add_kernel_arguments(parser)
    parser.add_argument(
        "--exact-phase", action="store_true", help="count a global phase as a difference"
    )
    common.add_plugin_argument(parser)
    common.add_limit_arguments(parser)


def run(arguments: Namespace) -> int:
    from xquake.api.compiling import Loaded, load, with_plugins_loaded
    from xquake.api.equivalence import difference

    with limited(common.limits_from(arguments)):
        options = with_plugins_loaded(Options(entry=arguments.entry, plugins=arguments.plugins))
        first, second = (
            Loaded(load(common.source_from(word), options)[0])
            for word in (arguments.first, arguments.second)
        )
        witness = difference(
            first,
            second,
            args=arguments.args,
            entry=arguments.entry,
            exact_phase=arguments.exact_phase,
        )
    print("equivalent" if witness is None else f"not equivalent: {witness}")
    return int(witness is not None)
