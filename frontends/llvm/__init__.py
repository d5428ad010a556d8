"""Raise LLVM IR to Quake and `cc`.

This folder knows only classical code. `qir/` adds the quantum functions of QIR, as a `Language`.
"""
