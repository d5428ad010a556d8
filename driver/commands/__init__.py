"""The command-line tools: thin layers over `xquake.api`."""
