"""From text or Python to IR."""
