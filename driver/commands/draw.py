"""`xquake draw`: draw a program's circuit as text or SVG."""

import shutil
from argparse import ArgumentParser, Namespace

from xquake.api.inspecting import draw
from xquake.commands import common
from xquake.commands.stats import add_circuit_arguments
from xquake.support.files import write_output


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--svg", action="store_true", help="write SVG (the default if OUT ends in .svg)"
    )
    parser.add_argument(
        "--width",
        metavar="N",
        type=int,
        help="fold text at this width; 0 never folds (default: that of the terminal)",
    )
    add_circuit_arguments(parser)


def run(arguments: Namespace) -> int:
    width = arguments.width
    width = shutil.get_terminal_size((100, 24)).columns if width is None else width
    is_svg = arguments.svg or (arguments.output or "").lower().endswith(".svg")
    source, options = common.source_from(arguments.file), common.options_from(arguments)._asdict()
    drawing = draw("svg" if is_svg else "ascii", source, width=width, **options)
    write_output(drawing, arguments.output)
    return 0
