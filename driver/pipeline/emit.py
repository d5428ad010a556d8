"""The emitter of each output format. The module must have come along that format's route."""

from xdsl.dialects.builtin import ModuleOp

from xquake.pipeline.options import Options


def emit(module: ModuleOp, options: Options) -> str | bytes:
    match options.to:
        case "qir-base" | "qir-adaptive":
            from xquake.lowering.qir.profile import emit_profile

            profile = options.to.removeprefix("qir-")
            return emit_profile(module, profile, options.qir, options.capabilities)
        case "openqasm2" | "openqasm3":
            from xquake.lowering.openqasm import emit_openqasm

            return emit_openqasm(module, int(options.to[-1]))
        case "cqasm" | "cqasm1":
            from xquake.lowering.cqasm import emit_cqasm, emit_cqasm1

            return emit_cqasm(module) if options.to == "cqasm" else emit_cqasm1(module)
        case "quake" | "qtx":
            from xquake.dialects.printing import print_module

            return print_module(module, debug=options.debug)
    from xquake.lowering.qir.full import emit_full_qir

    text = emit_full_qir(module, options.qir)
    if options.to == "qir":
        return text
    from xquake.lowering.qir.binary import to_bitcode, to_object

    return to_bitcode(text) if options.to == "bitcode" else to_object(text, options.level)
