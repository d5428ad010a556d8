"""Run LLVM on QIR text, to optimise it or to make bitcode or an object file.

llvmlite's LLVM is newer than that of the tools that read QIR, so this module leaves out the
attributes that only a new LLVM knows.
"""

import re
from functools import cache

from llvmlite import binding

_LAYOUT = "e-i64:64-i128:128-n8:16:32:64"
"""What every machine with 64-bit pointers agrees on, so that the result does not depend on ours."""

_STRING = r'"[^"]*"'
_INTRINSIC = re.compile(rf"{_STRING}|@llvm\.(?=[\w.]+\()|@\"llvm\.(?=[\w.]+\"\()| immarg\b")
_DISGUISE = "xquake.intrinsic."
_ATTRIBUTE_GROUP = re.compile(r"^(attributes #\d+ = \{)(.*)\}$", re.MULTILINE)
_STRING_ATTRIBUTE = re.compile(rf"{_STRING}(?:={_STRING})?")
_INFERRED = re.compile(
    r"^(?:; Function Attrs:|target datalayout|source_filename|declare void @llvm\.lifetime\.).*\n"
    r"|^ +(?:tail )?call void @llvm\.lifetime\..*\n"
    rf"|({_STRING})"
    r"| (?:captures\([^)]*\)|initializes\((?:\([^)]*\)(?:, )?)*\)|dead_on_return)",
    re.MULTILINE,
)


def optimize(text: str, level: int) -> str:
    """Run LLVM's pipeline for `level` on full QIR with opaque pointers."""
    module = _parse(text)
    module.data_layout = _LAYOUT
    tuning = binding.create_pipeline_tuning_options(speed_level=level)
    # Vectors would tie the result to this machine, and unrolling only repeats calls of gates.
    tuning.loop_vectorization = tuning.slp_vectorization = False
    tuning.loop_unrolling = tuning.loop_interleaving = False
    builder = binding.create_pass_builder(_target_machine(0), tuning)
    builder.getModulePassManager().run(module, builder)
    module.name = "xquake"
    text = _INFERRED.sub(lambda found: found[1] or "", str(module))
    return _ATTRIBUTE_GROUP.sub(_without_inferred_attributes, text)


def _without_inferred_attributes(group: re.Match[str]) -> str:
    """qir-runner takes only strings on an entry point. A group cannot be empty."""
    kept = _STRING_ATTRIBUTE.findall(group[2]) or ['"xquake"']
    return f"{group[1]} {' '.join(kept)} }}"


def to_bitcode(text: str) -> bytes:
    """Assemble QIR. Intrinsics are parsed under another name, or LLVM would add new attributes."""

    def disguise(found: re.Match[str]) -> str:
        if found[0].startswith("@"):
            return found[0].replace("llvm.", _DISGUISE)
        return found[0] if found[0].startswith('"') else ""

    module = _parse(_INTRINSIC.sub(disguise, text))
    for function in module.functions:
        if function.name.startswith(_DISGUISE):
            function.name = "llvm." + function.name.removeprefix(_DISGUISE)
    return bytes(module.as_bitcode())


def to_object(text: str, level: int = 1) -> bytes:
    """Compile QIR to position-independent code for the host."""
    module, machine = _parse(text), _target_machine(level)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    return bytes(machine.emit_object(module))


def _parse(text: str) -> binding.ModuleRef:
    # A context of its own keeps LLVM from renaming types that an earlier module had.
    module = binding.parse_assembly(text, binding.create_context())
    module.verify()
    return module


@cache
def _target_machine(level: int) -> binding.TargetMachine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_default_triple()
    return target.create_target_machine(opt=level, reloc="pic", codemodel="small")
