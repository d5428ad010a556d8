"""Collect what the functions of a module share: symbols, constants, types and list writes."""

from collections.abc import Iterable, Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.dialects.kernels import fresh_name
from xquake.frontends.matrices import constant_array
from xquake.frontends.python.types.annotations import Types
from xquake.support.diagnostics import CompileError


class Sharing:
    """Records which lists a function copies and writes. Lists of one type may be the same list."""

    def __init__(self) -> None:
        self.named: set[SSAValue] = set()
        """The values that a variable has held."""
        self.fresh: set[SSAValue] = set()
        """Results of calls, and lists of lists, that share nothing with an older value."""
        self.own_writes: set[Attribute] = set()
        """The types of the lists that the function both makes and writes to."""
        self.other_writes: set[Attribute] = set()
        """The types of the other lists that it writes to, which may be those of any function."""
        self.copies: list[tuple[set[Attribute], CompileError]] = []
        """For each copy, the types of the lists that must not change, and the error if one does."""
        self.leaks = False
        """Whether a copy may reach the code of the caller, as a result or through a callable."""
        self.sets_fields = False
        """Whether the function assigns to a field of any dataclass."""


class ModuleBuilder:
    def __init__(self) -> None:
        self.types = Types()
        self.expansions = 0
        """How many calls of inner functions have been compiled."""
        self.sharing: list[Sharing] = []
        """The copies and writes of each function that has been emitted."""
        self._symbols: set[str] = set()
        self._globals: dict[object, func.FuncOp | cc.GlobalOp] = {}
        """The constants and declarations, by their content."""

    def reserve(self, wanted: str) -> str:
        """Give an unused symbol that is as close to `wanted` as possible."""
        self._symbols.add(name := fresh_name(wanted, self._symbols))
        return name

    def declare(self, name: str, inputs: list[Attribute], outputs: list[Attribute]) -> str:
        self._globals.setdefault(name, func.FuncOp.external(name, inputs, outputs))
        return name

    def constant(self, name: str, numbers: Sequence[complex], element: Attribute) -> str:
        """Give the symbol of a constant array. Equal arrays share one."""
        key = repr(list(numbers)), element
        if key not in self._globals:
            self._globals[key] = constant_array(self.reserve(f"{name}.rodata"), numbers, element)
        return self._globals[key].sym_name.data

    def finish(self, functions: Iterable[func.FuncOp]) -> ModuleOp:
        """Build the module, or raise the error of the first copy that may miss a write."""
        anywhere = {type for function in self.sharing for type in function.other_writes}
        everything = anywhere.union(*(function.own_writes for function in self.sharing))
        for function in self.sharing:
            written = everything if function.leaks else anywhere | function.own_writes
            for types, error in function.copies:
                if types & written:
                    raise error
        return ModuleOp([*functions, *self._globals.values()])
