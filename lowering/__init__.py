"""From IR to QIR, OpenQASM and cQASM."""
