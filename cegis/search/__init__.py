"""Runs the strategies' attempts within the limits, and explains why none gave an answer."""
