"""An xDSL context that knows xquake's dialects, and loads each on first use."""

from collections.abc import Callable
from importlib import import_module

from xdsl.context import Context
from xdsl.dialects import get_all_dialects
from xdsl.dialects.builtin import Builtin
from xdsl.ir import Dialect


def _lazy(module: str, name: str) -> Callable[[], Dialect]:
    def load() -> Dialect:
        dialect: Dialect = getattr(import_module(f"xquake.dialects.{module}"), name)
        return dialect

    return load


DIALECTS = {
    "quake": _lazy("quake", "Quake"),
    "cc": _lazy("cc", "CC"),
    "qtx": _lazy("qtx", "Qtx"),
    "qec": _lazy("qec", "Qec"),
    "platform": _lazy("platform", "Platform"),
}


def new_context() -> Context:
    from xquake.dialects.func_values import CallIndirectOp, FunctionConstantOp

    context = Context()
    for name, factory in (get_all_dialects() | DIALECTS).items():
        context.register_dialect(name, factory)
    context.load_registered_dialect(Builtin.name)
    context.load_op(FunctionConstantOp)
    context.load_op(CallIndirectOp)
    return context
