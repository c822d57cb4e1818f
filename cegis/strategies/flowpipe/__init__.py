"""Proofs by flowpipes alone. The search is `cegis.completion.flowpipe`."""
