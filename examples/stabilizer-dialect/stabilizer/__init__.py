"""A dialect that measures products of Paulis, and a pass that lowers it to `quake`."""
