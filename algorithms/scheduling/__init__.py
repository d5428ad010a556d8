"""Start cycles for instructions, under their durations and the instruments that they share."""
