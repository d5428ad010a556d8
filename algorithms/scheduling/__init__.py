"""Give each instruction a start cycle that respects durations and shared instruments."""
