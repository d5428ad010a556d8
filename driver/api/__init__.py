"""The functions that `xquake` exports."""
