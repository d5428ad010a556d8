"""Run the emitter of an output format on a module that has been through its pipeline."""

from xdsl.dialects.builtin import IntegerAttr, ModuleOp

from xquake.dialects.kernels import LLVM_OPT_LEVEL
from xquake.ir.locations import error_at, location_of
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.manager import blame
from xquake.pipeline.options import Options


def emit(module: ModuleOp, options: Options) -> str | bytes:
    level = max(options.level, _llvm_level(module))
    with blame(f"the emitter of {options.to}", location_of(module)):
        if FORMATS[options.to].is_mlir and (options.print_op_generic or options.print_debuginfo):
            from xquake.dialects.printing import print_module

            debug = options.debug or options.print_debuginfo
            return print_module(module, options.print_op_generic, debug)
        return FORMATS[options.to].emit(module, options._replace(level=level).qir)


def _llvm_level(module: ModuleOp) -> int:
    level = module.attributes.get(LLVM_OPT_LEVEL)
    if level is None:
        return 0
    if not isinstance(level, IntegerAttr) or level.value.data not in range(4):
        raise error_at(module, f"{LLVM_OPT_LEVEL} is 0, 1, 2 or 3, not {level}")
    return level.value.data
