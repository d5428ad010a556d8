"""Manage the symbols, constants and helper functions of the LLVM module being written."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence

from llvmlite import ir

from xquake.lowering.qir.full.llvm.values import Function
from xquake.lowering.qir.full.types import I8, Types, Unsupported
from xquake.lowering.qir.options import QirOptions
from xquake.lowering.qir.spelling import symbol_text


class Unit:
    def __init__(self, options: QirOptions, reserved: set[str]) -> None:
        """No symbol that the unit makes up gets a name among `reserved`."""
        self.options = options
        self.module = ir.Module("xquake", ir.Context())
        self.types = Types(self.module.context, opaque=options.version != 1)
        self._reserved = reserved
        self._made: dict[Hashable, ir.Value] = {}
        self._repeats = Counter[str]()

    def once(self, key: Hashable, make: Callable[[], ir.Value]) -> ir.Value:
        """Call `make` the first time that `key` is asked for, and return the same value later."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def fresh_name(self, wanted: str) -> str:
        name = wanted
        while name in self._reserved or name in self.module.globals:
            self._repeats[wanted] += 1
            name = f"{wanted}.{self._repeats[wanted]}"
        return name

    def checked(self, name: str) -> str:
        """Return `name`, or refuse it if a new symbol cannot have it."""
        if not name or not name.isprintable() or name in self.module.globals:
            raise Unsupported(f"the name {name!r} is empty, unprintable or needed by QIR itself")
        return name

    def function(self, name: str, type: ir.FunctionType, linkage: str = "") -> Function:
        """Add a function without a body."""
        function = Function(self.module, type, self.checked(name))
        function.linkage = linkage
        return function

    def declare(
        self, name: str, result: ir.Type, parameters: Sequence[ir.Type], variadic: bool = False
    ) -> Function:
        type = ir.FunctionType(result, parameters, variadic)
        known = self.module.globals.get(name) or self.function(name, type)
        if not isinstance(known, Function) or known.ftype != type:
            raise Unsupported(f"the name '{name}' is taken: QIR needs it for a {type}")
        return known

    def variable(self, name: str, initializer: ir.Constant) -> ir.GlobalVariable:
        """Add a private global constant, under `name` or a fresh variant of it."""
        variable = ir.GlobalVariable(self.module, initializer.type, self.fresh_name(name))
        variable.initializer, variable.linkage = initializer, "private"
        variable.global_constant = True
        return variable

    def address_of(self, symbol: ir.GlobalValue) -> ir.Constant:
        """Return the address of a function or variable, as a constant pointer to bytes."""
        reference = symbol_text(symbol.name)
        if not self.types.opaque:
            reference = f"bitcast ({symbol.type} {reference} to {self.types.address})"
        return Expression(self.types.address, reference)

    def constant_address(self, value: ir.Constant, name: str = "data") -> ir.Constant:
        """Return the address of a private global that holds `value`, shared by equal values."""
        return self.once((name, str(value)), lambda: self.address_of(self.variable(name, value)))

    def string(self, text: str) -> ir.Constant:
        """Return the address of a zero-terminated copy of `text`."""

        def make() -> ir.Constant:
            data = bytearray(text.encode(errors="replace") + b"\0")
            variable = self.variable("text", ir.ArrayType(I8, len(data))(data))
            if self.types.opaque:
                return self.address_of(variable)
            # Readers of QIR 1 look for a label in this form.
            array = f"{variable.value_type}, {variable.type} {variable.get_reference()}"
            return Expression(self.types.address, f"getelementptr inbounds ({array}, i32 0, i32 0)")

        return self.once(("string", text), make)


class Expression(ir.Constant):  # type: ignore[misc]
    """A constant that is given as LLVM text, for what llvmlite cannot build."""

    def __init__(self, type: ir.Type, text: str) -> None:
        self.type, self.constant = type, text

    def _get_reference(self) -> str:
        return str(self.constant)


def metadata_node(reference: str) -> ir.Constant:
    """Wrap a reference such as "!3", so that llvmlite can attach it."""
    return Expression(ir.MetaDataType(), reference)
