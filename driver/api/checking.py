"""Check QIR from any compiler against the specification: `xquake.check`."""

import os
from functools import partial

from xquake.lowering.qir.check import Violation, check_qir
from xquake.support.diagnostics import UsageError
from xquake.support.files import PathLike, display_name, read_bytes
from xquake.support.isolation import isolated
from xquake.support.limits import limited
from xquake.support.source import Location


def check(qir: PathLike | bytes, profile: str | None = None) -> list[Violation]:
    """Check QIR against the specification, and return a list of violations, empty if it conforms.

    `qir` is a path, LLVM text (a string with a line break) or bitcode. `profile` is "base",
    "adaptive" or "full", and defaults to the one that the module claims. Each violation has a
    `rule`, a `message` and a `location`. Raises `CompileError` if the input is not LLVM IR.
    """
    content: str | bytes
    if isinstance(qir, bytes) or (isinstance(qir, str) and "\n" in qir):
        content, name = qir, "<qir>"
    elif isinstance(qir, str | os.PathLike):
        content, name = read_bytes(qir), display_name(qir)
    else:
        hint = "pass a path, text or bitcode"
        raise UsageError(f"cannot check a {type(qir).__name__}", hint=hint)
    # Loaded here, so that no child has to load it again. It aborts on some damaged modules.
    with limited():
        import llvmlite.binding  # noqa: F401

        return isolated(partial(check_qir, content, profile, name), "LLVM's reader", Location(name))
