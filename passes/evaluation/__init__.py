"""Running the classical part of a kernel. `specialize` and the reference interpreter build on this.

Each of `control`, `classical`, `library` and `quantum` adds some ops to the class before it.
"""
