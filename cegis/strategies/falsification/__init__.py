"""Refutations: floats find a run that fails, and the kernel judges it."""
