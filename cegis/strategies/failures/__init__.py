"""Refutations that only other questions than reach-avoid have."""
