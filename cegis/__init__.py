"""Reach-avoid proofs for ordinary differential equations."""
