"""Compile a kernel to the full QIR that `xquake run` and `sample` execute."""

from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, ModuleOp, StringAttr, i8

from xquake.api import compiling
from xquake.dialects import cc, kernels
from xquake.dialects.builder import Builder
from xquake.dialects.context import new_context
from xquake.dialects.platform import INITIAL_PLACEMENT, find_platform
from xquake.ir.locations import error_at
from xquake.lowering.qir.listing import Listing
from xquake.passes.link.base import thunk_name
from xquake.passes.link.kernel_execution import KernelExecution
from xquake.passes.link.kernel_execution.buffer import Buffer, buffer_type, can_be_packed
from xquake.passes.static.base import (
    check_arguments,
    empty_main,
    from_json,
    parameter_names,
    to_json,
)
from xquake.passes.static.select_entry import SelectEntry
from xquake.pipeline.options import Options
from xquake.runtime.backends import GENERATED, Compiled
from xquake.runtime.jit.functions import ARGUMENTS_FUNCTION


def load(source: object, options: Options) -> tuple[ModuleOp, Options]:
    """Load the module, and check that the options give each parameter of the kernel a value."""
    module, options = compiling.load(source, options)
    kernel, args = kernels.find_entry(module, options.entry), from_json(to_json(options.args or []))
    if kernel.args and options.args is None:
        hint = "pass them as a JSON list, such as --args '[3, 0.5]'"
        raise error_at(kernel, f"'{kernels.short_name(kernel)}' needs arguments to run", hint)
    check_arguments(kernel, args)
    for name, value in zip(parameter_names(kernel), args):
        if value is None:
            raise error_at(kernel, f"argument {name} needs a value for the kernel to run")
    return module, options._replace(args=args, to="qir")


def packed_arguments(module: ModuleOp, options: Options) -> Buffer | None:
    """Pack the arguments for run time. Return None if they must be compiled into the kernel."""
    kernel = kernels.find_entry(module, options.entry)
    signature = kernel.function_type
    is_static = options.basis is not None or options.platform is not None or find_platform(module)
    if not options.args or is_static or kernels.STATIC in kernel.attributes or options.check_each:
        return None
    return Buffer(signature, options.args) if can_be_packed(signature) else None


def with_arguments(module: ModuleOp, options: Options) -> Compiled:
    """Compile the kernel with its arguments built in. This changes `module`, which `load` gave."""
    kernel = kernels.find_entry(module, options.entry)
    names = kernel.attributes.get(kernels.OUTPUT_NAMES)
    is_explicit = {kernels.EXPLICIT_OUTPUT, kernels.STATIC} & kernel.attributes.keys()
    is_implicit = not kernel.function_type.outputs and not is_explicit
    has_platform = options.platform is not None or find_platform(module) is not None
    was_placed = INITIAL_PLACEMENT in kernel.attributes
    listing = Listing(compiling.compile_with(compiling.Loaded(module), options), GENERATED)
    # A user's pass may have attached a platform.
    is_mapped = (has_platform or find_platform(module) is not None) and not was_placed
    return Compiled(
        listing,
        None,
        tuple(str(getattr(n, "data", "")) for n in names) if isinstance(names, ArrayAttr) else (),
        is_implicit,
        is_mapped,
    )


def with_thunk(module: ModuleOp, options: Options) -> Compiled:
    """Compile the kernel without its arguments, so that one compilation serves any of them.

    The entry point asks the runtime for the packed arguments, calls the kernel's thunk on them, and
    records the results.
    """
    context = new_context()
    SelectEntry(options.entry or "").apply(context, module)
    module.attributes.pop(kernels.MANGLED_NAMES, None)
    KernelExecution().apply(context, module)
    kernel, taken = kernels.find_entry(module), kernels.symbols(module)
    signature, bytes = kernel.function_type, cc.PointerType(i8)
    name = kernels.fresh_name(f"{kernels.short_name(kernel)}.main", taken)
    main = empty_main(kernel, name)
    builder = Builder(main.body.block, kernel.location)
    buffer = builder.value(func.CallOp(ARGUMENTS_FUNCTION, [], [bytes]))
    builder.insert(func.CallOp(thunk_name(kernel), [buffer], []))
    members = builder.value(cc.CastOp(buffer, cc.PointerType(buffer_type(signature))))
    places = range(len(signature.inputs), len(signature.inputs) + len(signature.outputs))
    addresses = [builder.value(cc.ComputePtrOp(members, [place])) for place in places]
    builder.insert(func.ReturnOp(*[builder.value(cc.LoadOp(address)) for address in addresses]))
    module.body.block.add_ops([main, func.FuncOp.external(ARGUMENTS_FUNCTION, [], [bytes])])
    del kernel.attributes[kernels.ENTRY_POINT]
    kernel.sym_visibility = StringAttr("private")
    return with_arguments(module, options._replace(entry=name, args=None))
