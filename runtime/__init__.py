"""Run programs: exactly in the reference interpreter, or as QIR on a simulator back end."""
