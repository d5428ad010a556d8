"""Which passes run, and running them."""
