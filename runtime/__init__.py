"""The reference interpreter, the JIT and its back ends."""
