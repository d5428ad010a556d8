"""Classify the calls of runtime functions and quantum instructions, and their arguments."""

from xquake.lowering.qir.listing import QIS, RT, Function, Listing, Operand, Statement

QUBIT, RESULT = "qubit", "result"
INITIALIZE = RT + "initialize"

MEASUREMENTS = frozenset(
    QIS + name for name in ("mz__body", "m__body", "mresetz__body", "mx__body", "my__body", "mz")
)
RUNTIME_SIGNATURES = {
    "initialize": "void(ptr)",
    "read_result": "i1(ptr)",
    "result_record_output": "void(ptr, ptr)",
    "bool_record_output": "void(i1, ptr)",
    **{f"{kind}_record_output": "void(i64, ptr)" for kind in ("tuple", "array", "int")},
    # The specification's name is the first; every runner knows the second instead.
    **{f"{kind}_record_output": "void(double, ptr)" for kind in ("float", "double")},
    "result_array_record_output": "void(i64, ptr, ptr)",
    **{f"{role}_allocate": "ptr(ptr)" for role in (QUBIT, RESULT)},
    **{f"{role}_release": "void(ptr)" for role in (QUBIT, RESULT)},
    **{f"{role}_array_allocate": "void(i64, ptr, ptr)" for role in (QUBIT, RESULT)},
    **{f"{role}_array_release": "void(i64, ptr)" for role in (QUBIT, RESULT)},
}
"""The functions of the runtime that a profile may call, without the prefix `RT`."""
_ALLOCATORS = {
    **{RT + name: QUBIT for name in ("qubit_allocate", "qubit_allocate_array")},
    RT + "qubit_array_allocate": QUBIT,
    **{RT + name: RESULT for name in ("result_allocate", "result_array_allocate")},
}
_RUNTIME_ROLES = {
    RT + "qubit_release": QUBIT,
    RT + "result_release": RESULT,
    RT + "read_result": RESULT,
    RT + "result_record_output": RESULT,
    QIS + "read_result__body": RESULT,
}
# These take runtime arrays, tuples or strings, so their pointers need not be qubits.
_INDIRECT = ("__ctl", "exp", "measure", "assert", "dump", "to__register", "custom", "trap")


def is_record(statement: Statement) -> bool:
    callee = statement.callee or ""
    return callee.startswith(RT) and callee.endswith("_record_output")


def is_quantum_instruction(function: Function) -> bool:
    """A back end names its instructions freely, so any declaration outside the runtime is one."""
    return not function.blocks and not function.name.startswith((RT, "llvm."))


def handles(listing: Listing, call: Statement) -> list[tuple[str, Operand]]:
    """List the arguments that are certainly qubits or results, each with `QUBIT` or `RESULT`."""
    name = call.callee or ""
    if name in _RUNTIME_ROLES:
        return [(_RUNTIME_ROLES[name], argument) for argument in call.arguments[:1]]
    if not name.startswith(QIS) or name not in listing.functions:
        return []
    if any(word in name for word in _INDIRECT):
        return []
    results = result_parameters(listing.functions[name])
    return [
        (RESULT if index in results else QUBIT, argument)
        for index, argument in enumerate(call.arguments)
        if argument.type == "ptr" and "@" not in argument.value
    ]


def result_parameters(function: Function) -> list[int]:
    """Return the positions of the parameters that a measurement writes."""
    parameters = function.parameters
    marked = [i for i, parameter in enumerate(parameters) if "writeonly" in parameter.attributes]
    return marked or ([1] if function.name in MEASUREMENTS and len(parameters) == 2 else [])


def made_handle(listing: Listing, call: Statement) -> str | None:
    """Return `QUBIT` or `RESULT` if the call allocates one or an array of them, and else None."""
    name = call.callee or ""
    if name in MEASUREMENTS or name == QIS + "measure__body":
        return RESULT if listing.functions[name].returns == "ptr" else None
    return _ALLOCATORS.get(name)
