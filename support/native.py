"""LLVM's description of this machine, for code that runs in this process."""

from functools import cache
from typing import Any


def host_machine(level: int) -> Any:
    """A new target machine, which an execution engine may take over."""
    target, cpu, features = _host()
    return target.create_target_machine(cpu, features, opt=level, jit=True)


@cache
def _host() -> tuple[Any, str, str]:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    return target, binding.get_host_cpu_name(), features
