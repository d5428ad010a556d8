"""Running the classical part of a kernel. `specialize` and the reference interpreter build on this.

Each of `control`, `classical` and `quantum` adds the meaning of some ops to the class before it.
"""
