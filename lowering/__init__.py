"""The emitters, which write IR as QIR, OpenQASM, cQASM, drawings and statistics."""
