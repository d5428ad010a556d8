"""Parse a kernel's source and analyse its variables. Nothing here builds IR."""
