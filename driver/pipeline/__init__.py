"""Choose the passes for an output format or a pipeline string, and run them."""
