"""Compile LLVM IR to machine code in this process, for the JIT and the simulator's kernels."""

import ctypes
import sys
import weakref
from functools import cache
from typing import Any


class MachineCode:
    """A module compiled at the code generator's `level`. The code lasts as long as this object."""

    def __init__(self, text: str, level: int) -> None:
        from llvmlite import binding

        target, cpu, features = _host()
        context = binding.create_context()
        # The small code model compiles calls three times as fast, but needs code and data side by
        # side. The memory manager that ensures this aborts on some modules.
        machine = target.create_target_machine(cpu, features, opt=level, jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(text, context), machine)
        # Left to the cycle collector, the context might go before the engine that points into it.
        weakref.finalize(self, _close, self._engine, context).atexit = False
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        """Return the address of a function or a global variable."""
        return int(self._engine.get_global_value_address(name))


def _close(engine: Any, context: Any) -> None:
    engine.close()
    context.close()


@cache
def _host() -> tuple[Any, str, str]:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    if sys.platform == "win32":
        library = ctypes.cdll.msvcrt
        for name, function in (("_setjmp", library._setjmp), ("_longjmp", library.longjmp)):
            binding.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    return target, binding.get_host_cpu_name(), features
