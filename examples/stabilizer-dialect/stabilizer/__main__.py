"""The host's driver: `python -m stabilizer FILE [--to FORMAT] [--args JSON]`."""

import json
import sys
from argparse import ArgumentParser

from xdsl.context import Context

import xquake
from stabilizer.dialect import Stabilizer
from stabilizer.fusion import FusePauliRotations
from stabilizer.lowering import LowerStabilizer
from xquake.dialects.context import new_context
from xquake.frontends.quake import read_quake
from xquake.pipeline.manager import PassManager
from xquake.support.files import read_source


def compile_file(path: str, **options: object) -> str:
    """Run the host's passes, and leave loops, gates and functors to xquake."""
    host = Context()
    host.load_dialect(Stabilizer)
    context = new_context(host)
    module = read_quake(read_source(path), context)
    PassManager(context).run([FusePauliRotations(), LowerStabilizer()], module)
    return xquake.compile(module, **options)


def main() -> None:
    parser = ArgumentParser("stabilizer")
    parser.add_argument("file")
    parser.add_argument("--to", default="qir")
    parser.add_argument("--args", type=json.loads)
    arguments = parser.parse_args()
    try:
        print(compile_file(arguments.file, to=arguments.to, args=arguments.args), end="")
    except xquake.CompileError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
