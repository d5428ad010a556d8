"""Write and check QIR: full QIR, the Base Profile and the Adaptive Profile."""
