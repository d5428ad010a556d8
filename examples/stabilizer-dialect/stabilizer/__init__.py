"""A small host compiler on xquake: a dialect of products of Paulis, two passes and a driver."""
