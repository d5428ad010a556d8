"""Running the classical part of a kernel. `specialize` and the interpreter build on this.

Each module adds some ops to the class of the one before it: `control`, `calls`, `classical`,
`storage`, `library`, `references`, `quantum`.
"""
