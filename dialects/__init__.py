"""Define the dialects `quake`, `cc`, `qec`, `qtx` and `platform`; build, verify and print their IR.

Importing a dialect loads neither numpy nor llvmlite.
"""
