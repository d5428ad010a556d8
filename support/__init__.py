"""Every layer uses these helpers for located diagnostics, limits, and reading and writing files."""
