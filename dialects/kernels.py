"""Find the kernels of a module, and name the attributes and symbols that describe them."""

from xdsl.dialects.builtin import ModuleOp, StringAttr, SymbolRefAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.ir.locations import error_at, location_of
from xquake.support.diagnostics import CompileError, did_you_mean

KERNEL_PREFIX = "__nvqpp__mlirgen__"

KERNEL = "cudaq-kernel"
ENTRY_POINT = "cudaq-entrypoint"
MANGLED_NAMES = "quake.mangled_name_map"

STATIC = "xquake.static"
"""On a function that `specialize` made: numbered `qtx.alloc`s, one `qtx.output`, and no calls."""
PLATFORM = "xquake.platform"
"""On a mapped function: the symbol of its device. Its `qtx.alloc` numbers are then physical."""
MAIN = "xquake.main"
"""On the function that `bind-arguments` made: the name of the kernel that it calls."""
PARAMETER_NAMES = "xquake.parameter_names"
"""On a function: an array with the source's name for each parameter."""
OUTPUT_NAMES = "xquake.output_names"
"""On a function: an array with the name of its result, or of each member of its result tuple."""
OUTPUT_LABELS = "xquake.output_labels"
"""On a function: the label of its result's record in QIR, that record's kind, and then members."""
LABELING_SCHEMA = "xquake.labeling_schema"
"""On such a function: the name that its producer gave to that way of labelling."""
EXPLICIT_OUTPUT = "xquake.explicit_output"
"""On an entry point without results: its output is what `OUTPUT` ops log, not what it measures."""
OUTPUT = "xquake.output"
"""On a `quake.log_output`: its bits, outcomes or lists of them are appended to the output."""
REGISTER_NAME = "xquake.name"
"""On a `quake.alloca`, and on each `qtx.alloc` made from it: the source's name for the register."""
SCRATCH = "xquake.scratch"
"""On a `quake.alloca` under a functor: its qubits are back in |0> when they are released."""
BRANCH_WEIGHTS = "xquake.weights"
"""On a `cc.if`, `cc.loop` or `cf.cond_br`: an `array<i32: true, false>` of relative frequencies."""
METADATA = "xquake.metadata"
"""On a function: a dictionary from the name of a source attribute to an array of its arguments."""
TYPE_METADATA = "xquake.type_metadata"
"""On a module: a dictionary from the name of a type to such a dictionary."""
LLVM_OPT_LEVEL = "xquake.llvm_opt_level"
"""On a module: the least level, from 0 to 3, at which LLVM optimises its full QIR."""
STRUCT_RETURN = "llvm.sret"
"""On the parameter through which a function of C++ returns an object."""
CALLABLE_TABLE = "xquake.callable_table"
"""On a function: the symbols of its adjoint, controlled and controlled adjoint forms, in an array.

The array is empty if the function is not unitary.
"""

BARRIER_FUNCTION = "__xquake_barrier"
"""A barrier in Quake is a call of this declaration, of type `(!quake.veq<?>) -> ()`."""

OUTPUT_ATTRIBUTES = (EXPLICIT_OUTPUT, OUTPUT_NAMES, OUTPUT_LABELS, LABELING_SCHEMA)
"""What a function that takes the place of an entry point must keep."""

FUNCTOR_OPS = frozenset({"quake.apply", "quake.compute_action"})
"""The ops that `apply-op-specialization` removes."""
MATRIX_OPS = frozenset(
    {"quake.custom_unitary_call", "quake.custom_unitary_constant", "quake.init_state"}
)
"""The ops that `synthesize-unitaries` removes."""


class NestedReference(CompileError):
    """This error refuses a reference such as `@module::@name` where only a plain name works."""

    def __init__(self, reference: SymbolRefAttr) -> None:
        message = f"{reference} is a symbol of a nested module, which cannot be used from outside"
        super().__init__(message, None, "move it to the module that uses it")
        self.reference = reference


def erasure_hint(op: Operation) -> str | None:
    """Return the way out for a noise channel or an op of `qec`, which no output format has."""
    if op.name == "quake.apply_noise":
        return "xquake-opt --erase-noise removes the noise channels"
    if op.name.startswith("qec."):
        return "xquake-opt --erase-qec removes the detectors and observables"
    return None


def symbol_name(symbol: Operation | SymbolRefAttr) -> str:
    """Return the name that an op defines, or that a reference refers to."""
    if isinstance(symbol, SymbolRefAttr):
        if symbol.nested_references.data:
            raise NestedReference(symbol)
        return symbol.root_reference.data
    name = symbol.get_attr_or_prop("sym_name")
    assert isinstance(name, StringAttr)
    return name.data


def symbols(module: ModuleOp) -> dict[str, Operation]:
    return {
        symbol_name(op): op
        for op in module.ops
        if isinstance(op.get_attr_or_prop("sym_name"), StringAttr)
    }


def functions(module: ModuleOp) -> list[FuncOp]:
    """Return the functions that have a body."""
    return [op for op in module.ops if isinstance(op, FuncOp) and op.body.first_block is not None]


def short_name(function: FuncOp) -> str:
    """Return the name by which the user knows a kernel."""
    name = function.attributes.get(MAIN, function.sym_name)
    assert isinstance(name, StringAttr)
    return name.data.removeprefix(KERNEL_PREFIX).partition("..0x")[0]


def fresh_name(wanted: str, taken: dict[str, Operation] | set[str]) -> str:
    """Return `wanted`, with a number after it if it is taken."""
    name, number = wanted, len(taken)
    while name in taken:
        name, number = f"{wanted}.{number}", number + 1
    return name


def entry_points(module: ModuleOp) -> list[FuncOp]:
    return [function for function in functions(module) if ENTRY_POINT in function.attributes]


def is_flattened_static(function: FuncOp) -> bool:
    """Whether `lower-to-cfg` has turned the regions of a static kernel into blocks."""
    return STATIC in function.attributes and len(function.body.blocks) > 1


def nested_modules(module: ModuleOp) -> list[ModuleOp]:
    """Return the modules directly within `module`. Each has a symbol table of its own."""
    return [op for op in module.ops if isinstance(op, ModuleOp)]


def all_modules(root: ModuleOp) -> list[ModuleOp]:
    """Return `root` and the modules nested in it, outer ones first."""
    modules = [root]
    for module in modules:
        modules += nested_modules(module)
    return modules


class NoKernel(CompileError):
    """A module lacks the kernel that was asked for, which another module may have."""


def find_entry(module: ModuleOp, name: str | None = None) -> FuncOp:
    """Find the kernel called `name`, with or without its prefix, or else the only candidate.

    A kernel of a nested module is refused, since the caller resolves its symbols in `module`.
    """
    kernel = find_kernel(module, name)
    if kernel.parent_op() is not module:
        message = f"'{short_name(kernel)}' is in a nested module, where it cannot be used this way"
        raise error_at(kernel, message, "xquake compile --to quake gives it a module of its own")
    return kernel


def find_kernel(root: ModuleOp, name: str | None = None) -> FuncOp:
    """Search like `find_entry`, but in nested modules too. A name in `root` takes precedence."""
    defined = [function for module in all_modules(root) for function in functions(module)]
    if name:
        found = _named(functions(root), name) or _named(defined, name)
        if not found:
            hint = did_you_mean(name, map(short_name, defined)) or _listing(defined)
            raise NoKernel(f"there is no kernel named '{name}'", location_of(root), hint)
    else:
        found = [function for function in defined if ENTRY_POINT in function.attributes] or defined
        if not found:
            raise NoKernel("there is no kernel to compile", location_of(root))
    if len(found) > 1:
        message = f"{len(found)} kernels could be the entry point; choose one with --entry"
        raise error_at(found[1], message, _listing(found))
    return found[0]


def _named(defined: list[FuncOp], name: str) -> list[FuncOp]:
    found = [f for f in defined if f.sym_name.data == name]
    found = found or [f for f in defined if f.sym_name.data == KERNEL_PREFIX + name]
    return found or [f for f in defined if short_name(f) == name]


def _listing(kernels: list[FuncOp]) -> str | None:
    names = ", ".join(map(short_name, kernels[:10])) + ", ..." * (len(kernels) > 10)
    return f"the kernels are {names}" if kernels else None
