"""The canonicalization patterns of `cc`, and the constant folding of `arith` and `math`."""
