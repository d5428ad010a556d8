"""QIR: full, and in the Base and Adaptive Profiles."""
