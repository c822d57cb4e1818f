"""Proofs by functions that meet a constraint set, found by the counterexample-guided loop."""
