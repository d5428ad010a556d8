"""A quantum compiler framework on xDSL."""
