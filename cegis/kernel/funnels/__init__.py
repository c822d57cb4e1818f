"""Enclosures of runs, step by step."""
