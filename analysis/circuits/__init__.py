"""Views of `qtx` code as instructions on numbered qubits, for algorithms that know no IR."""
