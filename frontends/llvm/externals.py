"""Define how a language tells the raiser what its declared functions do."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from xdsl.ir import Attribute, SSAValue

from xquake.frontends.llvm.builder import RaisingBuilder
from xquake.lowering.qir.listing import Operand


class External(NamedTuple):
    """One form of a function that a module declares and does not define.

    Each parameter, and the result, is a letter:

        i  an integer       A  an address that is only read or indexed
        d  a float          W  an address that is written to
        _  unused           P  a pointer that may be an address or a handle
        *  any more         any other small letter: a handle, a pointer that is just a number

    A result may also be `E`, an address within the first argument at which a handle may be, or
    `H`, a handle unless the program uses it as an address.
    """

    parameters: str
    result: str
    build: Callable[..., Any]
    """Takes the builder, and a number or SSA value for each parameter that is used."""
    is_pure: bool = False
    """Whether a call can go if its result is not used."""

    def letters(self, arguments: Sequence[Operand]) -> str:
        """Give a letter for each argument of a call."""
        fixed = self.parameters.removesuffix("*")
        rest = arguments[len(fixed) :] if fixed != self.parameters else ()
        return fixed + "".join(_class_of(given.type).replace("p", "P") for given in rest)

    def accepts(self, arguments: Sequence[Operand], result: str) -> bool:
        letters, types = self.letters(arguments), [given.type for given in arguments]
        if len(letters) != len(types) or bool(self.result) == (result == "void"):
            return False
        pairs = zip(letters + self.result, [*types, result])
        return all(a == "_" or (a if a in "id" else "p") == _class_of(b) for a, b in pairs)


def _class_of(type: str) -> str:
    return {"ptr": "p", "float": "d", "double": "d"}.get(type) or ("i" if type[0] == "i" else "?")


class Language:
    """What the raiser must know beyond LLVM. A subclass adds the quantum functions."""

    def forms(self, name: str) -> Sequence[External]:
        """Return the forms of the function `name`, which are none if it is not known."""
        return ()

    def hidden_types(self) -> list[Attribute]:
        """Return the types of the parameters that each function gets before its own."""
        return []

    def hidden_arguments(self, builder: RaisingBuilder) -> list[SSAValue]:
        """Return the values of those parameters for a call."""
        return []

    def begin_function(self, builder: RaisingBuilder, hidden: Sequence[SSAValue] | None) -> None:
        """Take the hidden parameters. The entry point has none, and makes their values."""

    def state(self) -> object:
        """Return what holds at the end of the current block, for `begin_block` to take."""

    def begin_block(self, builder: RaisingBuilder, state: object) -> None:
        """Go on from the state of a predecessor."""

    def join(self, first: object, other: object) -> object:
        """Return the state where two paths meet. A loop's header has begun in `first` already."""

    def end_function(self, builder: RaisingBuilder, has_failed: bool) -> None:
        """Take note of the return that ends the current block. No run reaches one that failed."""

    def load(self, builder: RaisingBuilder, address: Any) -> list[Any]:
        """Return the handle at `address` if that is known without a load, or else nothing."""
        return []

    def check_null_test(self, is_handle: bool) -> None:
        """Refuse to compare a pointer with null, if a handle in use may be the number zero."""

    def after(self, builder: RaisingBuilder) -> None:
        """Add what follows the builder's instruction, which has just been raised."""
