"""Expansions of what Quake leaves implicit, on the way to full QIR."""
