"""The sequences of passes behind each optimisation level and before full QIR."""
