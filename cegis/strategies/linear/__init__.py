"""Proofs and refutations for linear dynamics, by support functions."""
