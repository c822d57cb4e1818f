"""The largest set of starts that can be proved."""
