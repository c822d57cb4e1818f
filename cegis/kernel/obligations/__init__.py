"""Deciding, from evidence, that a formula holds all over a box, or at some point of it."""
