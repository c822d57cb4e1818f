"""Sweeps of isolated runs, and reports on them. docs/bench.md is the manual."""
