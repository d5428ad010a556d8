"""From the text of OpenQASM 2 or 3 to a syntax tree, one statement at a time."""
