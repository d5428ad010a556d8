"""Light views of `qtx` code, on numbered qubits, for algorithms that know no IR."""
