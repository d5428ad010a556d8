"""A static kernel for people to read: its statistics, and drawings of its circuit."""
