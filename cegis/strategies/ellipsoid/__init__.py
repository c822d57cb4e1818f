"""Proofs for many states and for stiff systems. docs/many-states.md describes the method."""
