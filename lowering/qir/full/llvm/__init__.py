"""Hold, build and print the functions of an LLVM module. Types and constants are llvmlite's.

llvmlite's own instructions get their names as they are made, so none can be removed and the rest
numbered afterwards. They also take several times as long to make.
"""
