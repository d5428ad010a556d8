"""Parse the text of OpenQASM 2 or 3 into a syntax tree, one statement at a time."""
