"""Hold the table of QIR's functions, which gives the forms of each and what they are raised to.

`External` explains the letters. Here `q` is a qubit and `r` a result. Each function takes the
`Runtime`, the builder, and the arguments of the call that are used.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from xquake.algorithms.gates.qir_functions import barrier_width
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.externals import External
from xquake.frontends.llvm.qir.arrays import Arrays
from xquake.frontends.llvm.qir.gates import Gates
from xquake.frontends.llvm.qir.qubits import Qubits
from xquake.frontends.llvm.qir.records import Records
from xquake.frontends.llvm.qir.results import Results
from xquake.lowering.qir.listing import QIS, Listing
from xquake.lowering.qir.signatures import gate_operations
from xquake.support.limits import limits


class Runtime(NamedTuple):
    """The parts of QIR's runtime while a program is raised."""

    listing: Listing
    qubits: Qubits
    arrays: Arrays
    results: Results
    gates: Gates
    records: Records
    may_change: Callable[[RaisingBuilder], bool]
    """Whether anything may write to the array that the current call returns."""


_Build = Callable[..., Scalar]
_FORMS: dict[str, list[External]] = defaultdict(list)
SIGNATURES = {QIS + name: forms for name, forms in gate_operations().items()}


def raises(prefix: str, names: str, *types: str, pure: bool = False) -> Callable[[_Build], _Build]:
    """Register a function. A type has the letters of the parameters, a colon and the result."""

    def register(build: _Build) -> _Build:
        for name in names.split():
            for type in types:
                parameters, _, result = type.partition(":")
                _FORMS[prefix + name].append(External(parameters, result, build, pure))
        return build

    return register


def forms_of(name: str) -> list[External]:
    """Return the forms of a function. Their `build` takes the `Runtime` first."""
    width = barrier_width(name.removeprefix(QIS)) if name.startswith(QIS) else None
    if width is not None and width <= limits().qubits:
        return [External("q" * width, "", lambda rt, *rest: rt.gates.barrier(*rest))]
    forms = [*_FORMS.get(name, ())]
    for signature in SIGNATURES.get(name, ()):
        letters = re.sub(r"\{.*\}|[QP]", "A", signature.parameters).replace("p", "i")
        forms.append(External(letters, "", lambda rt, *rest, s=signature: rt.gates.call(s, *rest)))
    return forms
