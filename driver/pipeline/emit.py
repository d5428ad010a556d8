"""Run the emitter of an output format on a module that has been through its pipeline."""

from xdsl.dialects.builtin import ModuleOp

from xquake.ir.locations import location_of
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.manager import blame
from xquake.pipeline.options import Options


def emit(module: ModuleOp, options: Options) -> str | bytes:
    with blame(f"the emitter of {options.to}", location_of(module)):
        return FORMATS[options.to].emit(module, options.qir)
