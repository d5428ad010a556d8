"""The functions of the QIR runtime that full QIR calls."""

from llvmlite import ir

from xquake.lowering.qir.full.types import DOUBLE, I1, I32, I64, VOID
from xquake.lowering.qir.full.unit import Unit

_SIGNATURES = {
    "initialize": "void address",
    "qubit_allocate": "Qubit",
    "qubit_release": "void Qubit",
    "qubit_allocate_array": "Array i64",
    "qubit_release_array": "void Array",
    "array_create_1d": "Array i32 i64",
    "array_get_size_1d": "i64 Array",
    "array_get_element_ptr_1d": "address Array i64",
    "array_update_reference_count": "void Array i32",
    "array_release": "void Array",
    "tuple_create": "Tuple i64",
    "tuple_update_reference_count": "void Tuple i32",
    "read_result": "i1 Result",
    "string_create": "String address",
    "int_to_string": "String i64",
    "string_concatenate": "String String String",
    "fail": "void String",
    "bool_record_output": "void i1 address",
    "int_record_output": "void i64 address",
    "double_record_output": "void double address",
    "array_record_output": "void i64 address",
    "tuple_record_output": "void i64 address",
}
"""The result, then the parameters."""

_SCALARS = {"void": VOID, "i1": I1, "i32": I32, "i64": I64, "double": DOUBLE}


def runtime_function(unit: Unit, name: str) -> ir.Function:
    """The declaration of `__quantum__rt__<name>`."""

    def lower(word: str) -> ir.Type:
        if word in _SCALARS:
            return _SCALARS[word]
        return unit.types.address if word == "address" else unit.types.handle(word)

    def declare() -> ir.Function:
        result, *parameters = map(lower, _SIGNATURES[name].split())
        return unit.declare(f"__quantum__rt__{name}", result, parameters)

    return unit.once(("runtime", name), declare)
