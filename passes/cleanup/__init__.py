"""Checking a module, and tidying it without changing its form."""

PASSES: dict[str, str] = {
    "canonicalize": "canonicalize:Canonicalize",
    "check-qubits": "check_qubits:CheckQubits",
    "cse": "cse:Cse",
    "symbol-dce": "symbol_dce:SymbolDce",
}
