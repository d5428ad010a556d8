"""Read the branch weights that the source gives, for LLVM's `!prof` metadata."""

from collections.abc import Mapping

from xdsl.dialects.builtin import DenseArrayBase, IntegerType, LocationAttr
from xdsl.ir import Attribute

from xquake.dialects.kernels import BRANCH_WEIGHTS
from xquake.ir.assembly import integers
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError


def branch_weights(attributes: Mapping[str, Attribute], location: LocationAttr) -> tuple[int, ...]:
    """Return the weights of a true and a false condition, or () if the branch has none."""
    if (weights := attributes.get(BRANCH_WEIGHTS)) is None:
        return ()
    is_integral = isinstance(weights, DenseArrayBase) and isinstance(weights.elt_type, IntegerType)
    numbers = integers(weights) if is_integral else ()
    if len(numbers) != 2 or not all(0 <= number < 2**32 for number in numbers):
        message = f"'{BRANCH_WEIGHTS}' must be an array<i32> of two weights from 0 up"
        raise CompileError(message, resolve(location))
    return numbers
