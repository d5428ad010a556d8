"""Build circuits in a basis from other gates, from unitary matrices and from states."""
