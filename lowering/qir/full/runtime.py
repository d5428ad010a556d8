"""Declare the functions of the QIR runtime that full QIR calls."""

from xquake.ir.effects import Effect
from xquake.lowering.qir.full.llvm.values import Function
from xquake.lowering.qir.full.unit import Unit

_SIGNATURES = {
    "initialize": "void ptr",
    "qubit_allocate": "Qubit",
    "qubit_release": "void Qubit",
    "qubit_allocate_array": "Array i64",
    "qubit_release_array": "void Array",
    "array_create_1d": "Array i32 i64",
    "array_get_size_1d": "i64 Array",
    "array_get_element_ptr_1d": "ptr Array i64",
    "array_update_reference_count": "void Array i32",
    "array_release": "void Array",
    "tuple_create": "Tuple i64",
    "tuple_update_reference_count": "void Tuple i32",
    "read_result": "i1 Result",
    "string_create": "String ptr",
    "int_to_string": "String i64",
    "string_concatenate": "String String String",
    "fail": "void String",
    "bool_record_output": "void i1 ptr",
    "int_record_output": "void i64 ptr",
    "double_record_output": "void double ptr",
    "array_record_output": "void i64 ptr",
    "tuple_record_output": "void i64 ptr",
}
EFFECTS = {
    "array_get_size_1d": Effect.NONE,
    "array_get_element_ptr_1d": Effect.NONE,
    "read_result": Effect.READS,
}
"""The calls that can go if their result is not used. An array never moves or changes its size."""


def runtime_function(unit: Unit, name: str) -> Function:
    """Declare `__quantum__rt__<name>`, once in each module."""

    def declare() -> Function:
        type = unit.types.parse_signature(_SIGNATURES[name])
        return unit.declare(f"__quantum__rt__{name}", type.return_type, type.args)

    function: Function = unit.once(("runtime", name), declare)
    return function
