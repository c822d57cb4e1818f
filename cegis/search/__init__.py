"""Attempts at a problem, and the portfolio that runs them. Each subpackage is a kind of attempt."""
