"""Mathematics that knows no IR."""
