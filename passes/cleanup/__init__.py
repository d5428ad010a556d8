"""Checking a module, and tidying it without changing its form."""

PASSES: dict[str, str] = {
    "cse": "cse:Cse",
    "symbol-dce": "symbol_dce:SymbolDce",
}
