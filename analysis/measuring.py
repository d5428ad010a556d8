"""Find the functions that may measure a qubit, themselves or through the functions they name."""

from collections.abc import Callable

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation

from xquake.analysis.call_graph import callers_in, reachable
from xquake.analysis.forms import MEASUREMENTS
from xquake.analysis.symbols import referenced_names
from xquake.dialects.kernels import functions
from xquake.ir import fast


def reference_graph(module: ModuleOp) -> dict[str, list[str]]:
    """The symbols that each function with a body refers to."""
    return {f.sym_name.data: [*referenced_names(f)] for f in functions(module)}


def functions_reaching(module: ModuleOp, is_wanted: Callable[[Operation], bool]) -> set[str]:
    """The names of the functions that hold a wanted op, or refer to a function that does."""
    holders = [f.sym_name.data for f in functions(module) if any(map(is_wanted, fast.walk(f)))]
    return set(reachable(holders, callers_in(reference_graph(module))))


def measuring_functions(module: ModuleOp) -> set[str]:
    return functions_reaching(module, lambda op: type(op) in MEASUREMENTS)
