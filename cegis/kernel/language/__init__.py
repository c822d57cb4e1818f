"""Expressions, sets and problems, and the strict syntax in which they are stored."""
