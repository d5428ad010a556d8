"""Check a module or clean it up, without changing its form."""
