"""The Python API. The package `xquake` exports the public names of these modules."""
