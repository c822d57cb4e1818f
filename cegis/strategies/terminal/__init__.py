"""Proofs in two parts: a terminal set in which all is well for ever, and reach-avoid into it."""
