"""Located diagnostics, limits, and reading and writing files."""
