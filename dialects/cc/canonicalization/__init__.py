"""These patterns canonicalize the ops of `cc`, and fold those of `arith` and `math`."""
