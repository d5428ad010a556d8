"""The quantum functions that the reader knows. Importing a module registers its functions."""

from xquake.frontends.llvm.qir.functions import producers, runtime  # noqa: F401
from xquake.frontends.llvm.qir.functions.table import SIGNATURES, Runtime, forms_of

__all__ = ["SIGNATURES", "Runtime", "forms_of"]
