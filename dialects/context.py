"""Create an xDSL context that knows xquake's dialects and loads each on first use."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module

from xdsl.context import Context
from xdsl.dialects import get_all_dialects
from xdsl.dialects.builtin import Builtin
from xdsl.ir import Attribute, Dialect, Operation, TypeAttribute
from xdsl.utils.exceptions import AlreadyRegisteredConstructException

from xquake.dialects import extensions


def _load(name: str) -> Dialect:
    dialect: Dialect = getattr(import_module(f"xquake.dialects.{name.lower()}"), name)
    return dialect


DIALECTS: dict[str, Callable[[], Dialect]] = {
    name.lower(): partial(_load, name) for name in ("Quake", "CC", "Qtx", "Qec", "Platform")
}


class _OpenContext(Context):
    """This context loads the extensions of xDSL's dialects, and asks plug-ins for unknown ones."""

    def get_optional_op(
        self, name: str, *, dialect_stack: Sequence[str] = ()
    ) -> type[Operation] | None:
        if name in extensions.OPS and self.has_stock(name):
            with suppress(AlreadyRegisteredConstructException):
                self.load_op(extensions.load(extensions.OPS[name]))
        self._discover(name)
        return super().get_optional_op(name, dialect_stack=dialect_stack)

    def get_optional_type(self, name: str) -> type[TypeAttribute] | None:
        self._discover(name)
        return super().get_optional_type(name)

    def get_optional_attr(self, name: str) -> type[Attribute] | None:
        if name in extensions.ATTRIBUTES and self.has_stock(name):
            with suppress(AlreadyRegisteredConstructException):
                self.load_attr_or_type(extensions.load(extensions.ATTRIBUTES[name]))
        self._discover(name)
        return super().get_optional_attr(name)

    def has_stock(self, name: str) -> bool:
        """Whether the dialect of an op or attribute is xDSL's own, and not a host's."""
        dialect = name.partition(".")[0]
        return self.get_optional_dialect(dialect) is get_all_dialects()[dialect]()

    def _discover(self, name: str) -> None:
        dialect, dot, _ = name.partition(".")
        if dot and dialect not in self.registered_dialect_names:
            from xquake.ir.plugins import other_universes

            for universe in other_universes():
                if dialect in universe.all_dialects:
                    self.register_dialect(dialect, universe.all_dialects[dialect])
                    return


def new_context(host: Context | None = None) -> Context:
    """Create a context. With a `host`, it takes on that one's dialects and `allow_unregistered`.

    Where the host and xquake each have a dialect of some name, the context has the host's.
    """
    from xquake.dialects.extensions.func import CallIndirectOp, FunctionConstantOp

    context, factories = _OpenContext(), get_all_dialects() | DIALECTS
    if host is not None:
        context.allow_unregistered = host.allow_unregistered
        factories |= {n: partial(host.get_dialect, n) for n in host.registered_dialect_names}
    for name, factory in factories.items():
        context.register_dialect(name, factory)
    context.load_registered_dialect(Builtin.name)
    if host is None or context.has_stock("func"):
        context.load_op(FunctionConstantOp)
        context.load_op(CallIndirectOp)
    return context
