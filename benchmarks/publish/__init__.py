"""Turns benchmarks/results into docs/benchmarks.md, its plot and the README's headline."""
