"""The dialects `quake`, `cc`, `qec` and `qtx`: ops, types, verifiers, and what classical ops mean.

Importing a dialect loads neither numpy nor llvmlite.
"""
