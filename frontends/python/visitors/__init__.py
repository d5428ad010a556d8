"""Walk the expressions and statements of a function, and emit their code."""
